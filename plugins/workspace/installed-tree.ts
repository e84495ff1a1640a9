import { existsSync, lstatSync, readlinkSync, statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { isBuildError, isInside, isRecord, readJson, readText, relativePath } from 'tsbt';
import type { Workspace } from './discovery.ts';
import { stringEntries } from './layout.ts';
import { manifestFile, type Member } from './members.ts';
import { effectiveRange, meetsRange } from './ranges.ts';

/** Every link that tsbt makes for `dependsOn` leads through this folder of `node_modules`, which marks it as tsbt's. */
export const linkStore = '.tsbt-links';

/** The folder of `node_modules` into which a project's unmanaged tarballs are unpacked. */
export const unmanagedStore = '.tsbt-unmanaged';

/** An entry of a `node_modules` folder. */
interface Installed {
  /** The entry itself, or what it points at if it is a link. */
  readonly path: string;
  readonly isLink: boolean;
  /** The folder that holds the entry. */
  readonly folder: string;
}

/** A dependency that is missing, or is not what was asked for. */
export interface Fault {
  /** What is wrong, for people. */
  readonly text: string;
  readonly isMissing?: boolean;
  /** Whether it is that the lockfile has moved on. */
  readonly isDrift?: boolean;
  /** The dependency, where it is about one. */
  readonly wanted?: { readonly name: string; readonly by: Member; readonly isDevelopment: boolean };
  /** Where the fault is only that a member is not linked: that member, and the name it is wanted under. */
  readonly unlinked?: { readonly name: string; readonly member: Member };
}

/**
 * Says which of the members' direct dependencies are missing or are not what was asked for.
 * It only reads, and it reads each installed manifest once however many members use it. The files and folders on which
 * a clean result rests are added to `evidence`.
 */
export function findUnmetDependencies(
  workspace: Workspace,
  members: readonly Member[],
  evidence?: Set<string>,
): Fault[] {
  const { layout, siblingFor } = workspace;
  // Without a lockfile nothing pins a version, so a package above the root serves as well as it does for Node.js.
  const locate = locator(layout.manager.lockfile ? layout.root : undefined);
  const versionOf = memoize(installedVersion);
  const selectors = Object.keys(layout.overrides);
  // An override for one parent or one range can be judged only by a resolver, so any version will do.
  const mayBeOverridden = (name: string): boolean => selectors.some((key) => key !== name && key.includes(name));

  const lockfileText = memoize((file) => (existsSync(file) ? readText(file) : ''));
  const changedAt = memoize((file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  const lockfileOf = (directory: string): string | undefined =>
    layout.hasMemberLockfiles ? join(directory, 'pnpm-lock.yaml') : layout.manager.lockfile;
  // An installed package does not tell which URL or tarball it came from, but the lockfile does.
  const isUnlocked = (directory: string, source: string, lockfile = lockfileOf(directory)): boolean =>
    lockfile !== undefined &&
    changedAt(manifestFile({ directory })) > changedAt(lockfile) &&
    !lockfileText(lockfile).includes(source.replace(/^(file:)?(\.\/)?/, ''));

  const faultOf = (directory: string, name: string, declared: string): Fault | undefined => {
    const range = effectiveRange(layout, name, declared);
    if (range === '-') return undefined;
    const installed = locate(directory, name);
    if (installed) evidence?.add(installed.folder);
    // What tsbt has linked, here or in another plugin, is there because the build asks for it.
    if (installed?.isLink && installed.path.includes(`${sep}node_modules${sep}.tsbt-`)) return undefined;
    const sibling = siblingFor(directory, name, declared);
    const missing = { text: 'is not installed', isMissing: true };
    if (!installed) return { ...missing, unlinked: sibling && { name, member: sibling } };
    if (sibling) {
      const mayBeCopy = /^(file|workspace):/.test(range) || installed.path.includes('@file+');
      // A copy of a folder that is yet to be built is empty.
      const isCopy =
        mayBeCopy &&
        (versionOf(installed.path) !== undefined || (installed.path.includes('@file+') && existsSync(installed.path)));
      const isLinked =
        installed.isLink && (installed.path === sibling.directory || isInside(sibling.directory, installed.path));
      return isLinked || isCopy ? undefined : { text: 'is not linked to its member' };
    }
    if (range.startsWith('link:')) return undefined;
    evidence?.add(join(installed.path, 'package.json'));
    const version = versionOf(installed.path);
    if (version === undefined) return missing;
    const wanted = range.replace(/^npm:(@?[^@]+@)?/, '');
    const isMet = meetsRange(version, wanted) ?? !(range.includes('/') && isUnlocked(directory, range));
    return isMet || mayBeOverridden(name) ? undefined : { text: `is installed as ${version}` };
  };

  return members.flatMap((member) => {
    const { directory, manifest } = member;
    const required = new Map([...stringEntries(manifest.dependencies), ...stringEntries(manifest.devDependencies)]);
    for (const [name] of stringEntries(manifest.optionalDependencies)) required.delete(name);
    // The running copy stands in for tsbt wherever a build imports it.
    required.delete('tsbt');
    return [...required].flatMap(([name, declared]) => {
      const fault = faultOf(directory, name, declared);
      if (!fault) return [];
      const file = relativePath(layout.root, manifestFile(member));
      const wanted = { name, by: member, isDevelopment: manifest.dependencies?.[name] === undefined };
      return { ...fault, wanted, text: `${name}@${declared} (${file}) ${fault.text}` };
    });
  });
}

/** Looks a package up as Node.js does, going no higher than `top`. */
export function locator(top: string | undefined): (directory: string, name: string) => Installed | undefined {
  const hasModules = memoize((directory) => existsSync(join(directory, 'node_modules')));
  const entryAt = memoize((path): Installed | undefined => {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    const folder = dirname(path);
    if (!stats?.isSymbolicLink()) return stats && { path, isLink: false, folder };
    return { path: resolve(folder, readlinkSync(path)), isLink: true, folder };
  });
  const locate = (directory: string, name: string): Installed | undefined => {
    const found = hasModules(directory) ? entryAt(join(directory, 'node_modules', name)) : undefined;
    return (
      found ?? (directory === top || directory === dirname(directory) ? undefined : locate(dirname(directory), name))
    );
  };
  return locate;
}

/** The version of the package in a folder: empty if it states none, `undefined` if there is no readable package. */
export function installedVersion(directory: string): string | undefined {
  const manifest = readIfValid(join(directory, 'package.json'));
  return manifest && (typeof manifest.version === 'string' ? manifest.version : '');
}

/** Reads a JSON object that a tool wrote. A missing or damaged file gives `undefined`. */
export function readIfValid(file: string): Record<string, unknown> | undefined {
  try {
    const value = existsSync(file) ? readJson(file, { comments: true }) : undefined;
    return isRecord(value) ? value : undefined;
  } catch (error) {
    if (isBuildError(error)) return undefined;
    throw error;
  }
}

/** Computes a function once for each key. */
export function memoize<T>(compute: (key: string) => T): (key: string) => T {
  const known = new Map<string, { value: T }>();
  return (key) => {
    const entry = known.get(key) ?? { value: compute(key) };
    known.set(key, entry);
    return entry.value;
  };
}
