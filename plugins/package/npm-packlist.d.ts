// npm-packlist ships no types, and those on DefinitelyTyped bring in all of Arborist's. This is the
// part of an Arborist tree that it reads.
declare module 'npm-packlist' {
  export interface Tree {
    readonly path: string;
    readonly package: Readonly<Record<string, unknown>>;
    readonly isProjectRoot: boolean;
    readonly edgesOut: ReadonlyMap<string, Edge>;
  }

  export interface Edge {
    readonly to: { readonly path: string; readonly isLink: boolean; readonly target: Tree };
  }

  export interface Options {
    readonly prefix?: string;
    readonly workspaces?: readonly string[];
  }

  export default function packlist(tree: Tree, options?: Options): Promise<string[]>;
}
