/** The variable that tells the REPL's process of its {@link Setup}, as JSON. */
export const setupVariable = 'TSBT_CONSOLE';

/** How imports at the prompt are resolved. */
export interface Imports {
  /** The URL of a module in the project's folder, in whose name they are made. */
  readonly parent: string;
  /** The project's name, and what importing that gives where its manifest has no `exports` to say. */
  readonly own?: { readonly name: string; readonly entry: string } | undefined;
  /** Packages that are installed elsewhere, and the URL of a module beside them. */
  readonly added?: { readonly names: readonly string[]; readonly parent: string } | undefined;
}

/** What the REPL starts with. */
export interface Setup {
  readonly prompt: string;
  readonly history: string;
  readonly color: boolean;
  /** The URL of the module that lets TypeScript be imported. */
  readonly loader: string;
  readonly imports: Imports;
  readonly initialCommands: string;
  readonly cleanupCommands: string;
}
