import { existsSync, realpathSync } from 'node:fs';
import { sep } from 'node:path';
import { dependencyFields, type Manifest } from 'tsbt';
import { visitComponents } from './graph.ts';
import { locator, memoize } from './installed-tree.ts';
import { hashOf } from './package-digest.ts';
import type { PackageLookup } from './package-index.ts';

/** Gives the digests of the installed dependencies of the project in a folder, by name. */
export type Fingerprinter = (directory: string) => Record<string, string>;

/** A project, as far as its installed dependencies go. */
export interface Consumer {
  readonly manifest: Manifest | undefined;
  /** The projects that it depends on without naming them in its manifest, as folders by name. */
  readonly linked: ReadonlyMap<string, string>;
}

interface Node {
  readonly digest: string;
  /** The real folders of what it needs. */
  readonly folders: readonly string[];
}

/**
 * Makes the fingerprinter for one command. Each digest covers a package and all that it needs, and each package is
 * looked at once however many projects reach it. A project's own files are no part of any digest.
 */
export function fingerprinter(
  root: string,
  projects: ReadonlyMap<string, Consumer>,
  lookUp: PackageLookup,
): Fingerprinter {
  const locate = locator(undefined);
  const realPath = memoize((path) =>
    projects.has(path) ? path : existsSync(path) ? realpathSync.native(path) : undefined,
  );
  const resolveAll = (directory: string, names: readonly string[]): Map<string, string> => {
    const found = new Map<string, string>();
    // The running copy stands in for tsbt, and the cache knows that copy's code by itself.
    for (const name of names.filter((each) => each !== 'tsbt')) {
      const installed = locate(directory, name);
      const path = installed && realPath(installed.path);
      if (path !== undefined) found.set(name, path);
    }
    return new Map([...found, ...(projects.get(directory)?.linked ?? [])]);
  };

  const listed = new Set([...projects.values()].flatMap(({ manifest }) => declaredNames(manifest)));
  const nodeAt = memoize((directory): Node => {
    const resolve = (names: readonly string[]): string[] => [...resolveAll(directory, names).values()];
    const project = projects.get(directory);
    if (project) return { digest: '', folders: resolve(exposedNames(project.manifest)) };
    const name = directory.replaceAll(sep, '/').split('/node_modules/').at(-1) ?? '';
    return lookUp(directory, listed.has(name), resolve);
  });

  const closures = new Map<string, string>();
  const isOpen = (directory: string): boolean => !closures.has(directory);
  const close = (component: readonly string[]): void => {
    const nodes = component.map(nodeAt);
    const needed = nodes.flatMap(({ folders }) => folders.map((path) => closures.get(path) ?? ''));
    const parts = [...new Set([...nodes.map(({ digest }) => digest), ...needed])].filter(Boolean).sort();
    const digest = parts.length > 1 ? hashOf(parts) : (parts[0] ?? '');
    for (const directory of component) closures.set(directory, digest);
  };

  const declaredBy = memoize((directory) => resolveAll(directory, declaredNames(projects.get(directory)?.manifest)));
  // Every project can use the root's tools and types. The members that the root lists are no business of the others.
  const shared = [...declaredBy(root)].filter(([, path]) => !projects.has(path));

  return (directory) => {
    const direct = new Map([...shared, ...declaredBy(directory)]);
    const successors = (node: string): string[] => nodeAt(node).folders.filter(isOpen);
    visitComponents([...direct.values()].filter(isOpen), successors, close);
    const digests = [...direct].map(([name, path]) => [name, closures.get(path) ?? ''] as const);
    return Object.fromEntries(digests.filter(([, digest]) => digest !== '').sort(([a], [b]) => (a < b ? -1 : 1)));
  };
}

function declaredNames(manifest: Manifest | undefined): string[] {
  return dependencyFields.flatMap((field) => Object.keys(manifest?.[field] ?? {}));
}

/** What a project's dependents can reach through it: what it runs with, and the types that its code may mention. */
function exposedNames(manifest: Manifest | undefined): string[] {
  const types = Object.keys(manifest?.devDependencies ?? {}).filter((name) => name.startsWith('@types/'));
  const { dependencies, optionalDependencies, peerDependencies } = manifest ?? {};
  return [...Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies }), ...types];
}
