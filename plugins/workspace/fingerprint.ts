import { existsSync, realpathSync } from 'node:fs';
import { dependencyFields, type Manifest } from 'tsbt';
import { visitComponents } from './graph.ts';
import { locator, memoize } from './installed-tree.ts';
import { hashOf, type PackageDigests } from './package-digest.ts';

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
  /** The real folders of what it needs, by name. */
  readonly needs: ReadonlyMap<string, string>;
}

/**
 * Makes the fingerprinter for one command. Each digest covers a package and all that it needs, and each package is
 * looked at once however many projects reach it. A project's own files are no part of any digest.
 */
export function fingerprinter(
  root: string,
  projects: ReadonlyMap<string, Consumer>,
  packages: PackageDigests,
): Fingerprinter {
  const locate = locator(undefined);
  const realPath = memoize((path) => (existsSync(path) ? realpathSync.native(path) : undefined));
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

  const nodeAt = memoize((directory): Node => {
    const project = projects.get(directory);
    const { digest, needs } = project ? { digest: '', needs: exposedNames(project.manifest) } : packages.of(directory);
    return { digest, needs: resolveAll(directory, needs) };
  });

  const closures = new Map<string, string>();
  const isOpen = (directory: string): boolean => !closures.has(directory);
  const close = (component: readonly string[]): void => {
    const nodes = component.map(nodeAt);
    const needed = nodes.flatMap(({ needs }) => [...needs.values()].map((path) => closures.get(path) ?? ''));
    const parts = [...new Set([...nodes.map(({ digest }) => digest), ...needed])].filter(Boolean).sort();
    const digest = parts.length > 1 ? hashOf(parts) : (parts[0] ?? '');
    for (const directory of component) closures.set(directory, digest);
  };

  const declaredBy = memoize((directory) => {
    const manifest = projects.get(directory)?.manifest;
    return resolveAll(
      directory,
      dependencyFields.flatMap((field) => Object.keys(manifest?.[field] ?? {})),
    );
  });

  return (directory) => {
    // Every project can use the root's tools and types. The members that the root lists are no business of the others.
    const shared = [...declaredBy(root)].filter(([, path]) => !projects.has(path));
    const direct = new Map([...shared, ...declaredBy(directory)]);
    const successors = (node: string): string[] => [...nodeAt(node).needs.values()].filter(isOpen);
    visitComponents([...direct.values()].filter(isOpen), successors, close);
    const digests = [...direct].map(([name, path]) => [name, closures.get(path) ?? ''] as const);
    return Object.fromEntries(digests.filter(([, digest]) => digest !== '').sort(([a], [b]) => (a < b ? -1 : 1)));
  };
}

/** What a project's dependents can reach through it: what it runs with, and the types that its code may mention. */
function exposedNames(manifest: Manifest | undefined): string[] {
  const types = Object.keys(manifest?.devDependencies ?? {}).filter((name) => name.startsWith('@types/'));
  const { dependencies, optionalDependencies, peerDependencies } = manifest ?? {};
  return [...Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies }), ...types];
}
