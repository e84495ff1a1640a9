import { lstatSync, readdirSync, realpathSync, rmdirSync, unlinkSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BuildError, foldersUpFrom, isInside, isRecord, type Build } from 'tsbt';
import { rescueFolderName } from '../../toolkit/files/copies.ts';

/** Where one project may delete, and what it must leave. */
export interface Limits {
  /** Nothing outside its root is deleted. */
  readonly build: Build;
  /** The project's folder, from which relative paths lead. */
  readonly directory: string;
  /** Files and folders to leave, even where a folder around them goes. */
  readonly keep: readonly string[];
  /** Whether a file is a source, which stays whatever names it. */
  readonly isSource: (file: string) => boolean;
  /** Called before anything is deleted, with the files that are to be. It gives those that may. */
  readonly release: (files: readonly string[]) => Promise<readonly string[]>;
}

/** What a removal did. */
export interface Removal {
  /** How many files and links were deleted. */
  readonly deleted: number;
  /** The paths that were named, but that are or hold something to keep. */
  readonly spared: readonly string[];
  /** The paths that were named, but that lie outside the build, by their names or through a link. */
  readonly outside: readonly string[];
}

/** Runs a file operation, and gives `undefined` if it fails in one of the expected ways. */
function unless<T>(codes: readonly string[], operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (isRecord(error) && codes.includes(String(error['code']))) return undefined;
    throw error;
  }
}

const absent = ['ENOENT', 'ENOTDIR', 'ELOOP'];

/** Resolves the links on the way to a path, but not the path itself: a link is deleted, never what it leads to. */
function locator(directory: string): (path: string) => string[] {
  const folders = new Map<string, string | undefined>();
  return (path) => {
    const absolute = resolve(directory, path);
    const folder = dirname(absolute);
    if (!folders.has(folder))
      folders.set(
        folder,
        unless(absent, () => realpathSync.native(folder)),
      );
    const real = folders.get(folder);
    return real === undefined ? [] : [join(real, basename(absolute))];
  };
}

/** What no project's `clean` may delete. */
interface Protection {
  readonly root: string;
  /** The projects' folders, and those above them. */
  readonly holders: ReadonlySet<string>;
  /** The files that make the build, the shell's history and the rescued copies. */
  readonly files: ReadonlySet<string>;
}

const protections = new WeakMap<Build, Protection>();

function protectionOf(build: Build): Protection {
  const known = protections.get(build);
  if (known) return known;
  const root = realpathSync.native(build.root);
  const locate = locator(root);
  const projects = [root, ...build.projects.flatMap(({ directory }) => locate(directory))];
  const manifests = projects.map((folder) => join(folder, 'package.json'));
  const irreplaceable = ['.history', rescueFolderName].map((name) => join(root, basename(build.targetRoot), name));
  const files = new Set([...manifests, ...build.modules.keys(), ...irreplaceable]);
  const protection = { root, holders: new Set(projects.flatMap(foldersUpFrom)), files };
  protections.set(build, protection);
  return protection;
}

function refusal(path: string, { root, holders }: Protection): string | undefined {
  if (holders.has(path)) return 'it holds a project';
  return path.slice(root.length).split(/[\\/]/).includes('.git') ? "it is one of git's files" : undefined;
}

function checkPaths(paths: readonly unknown[], key: string): void {
  if (Array.isArray(paths) && paths.every((path) => typeof path === 'string')) return;
  throw new BuildError(`${key} must be a list of paths, but is ${JSON.stringify(paths)}.`);
}

/**
 * Deletes files and folders, then the folders around them that are left empty. If one of the paths must never be
 * deleted, it fails before it deletes any.
 */
export async function removePaths(paths: readonly string[], limits: Limits): Promise<Removal> {
  checkPaths(paths, 'cleanFiles');
  checkPaths(limits.keep, 'cleanKeepFiles');
  const protection = protectionOf(limits.build);
  const { root, holders } = protection;
  const locate = locator(limits.directory);
  const names = new Map(paths.flatMap((path) => locate(path).map((real) => [real, resolve(limits.directory, path)])));
  const named = [...names.keys()].filter((path) => unless(absent, () => lstatSync(path)));
  const doomed = named.filter((path) => isInside(root, path));
  for (const path of doomed) {
    const reason = refusal(path, protection);
    if (reason === undefined) continue;
    throw new BuildError(`clean will not delete ${path}: ${reason}.`, { hint: 'Take it out of cleanFiles.' });
  }

  const kept = new Set(limits.keep.flatMap(locate));
  const isKept = (path: string): boolean => kept.size > 0 && foldersUpFrom(path).some((each) => kept.has(each));
  const isProtected = (path: string): boolean =>
    kept.has(path) || protection.files.has(path) || basename(path) === '.git';
  const namesIn = (path: string): string[] | undefined =>
    unless(absent, () => lstatSync(path))?.isDirectory() ? (unless(absent, () => readdirSync(path)) ?? []) : undefined;
  // Tasks know a file by the path that they wrote to, which may lead through a link.
  const files = new Map<string, string>();
  const gather = (path: string, name: string): void => {
    if (isProtected(path)) return;
    const inner = namesIn(path);
    if (inner) for (const each of inner) gather(join(path, each), join(name, each));
    else if (!limits.isSource(path)) files.set(path, names.get(path) ?? name);
  };
  for (const path of doomed) if (!isKept(path)) gather(path, names.get(path) ?? path);
  const released = new Set(await limits.release([...files.values()]));

  let deleted = 0;
  /** Gives whether the path is gone. Another project's `clean` may be deleting the same files. */
  const remove = (path: string): boolean => {
    if (isProtected(path)) return false;
    if (released.has(files.get(path) ?? '')) return (unless(absent, () => (unlinkSync(path), deleted++)), true);
    const inner = namesIn(path);
    if (!inner) return !unless(absent, () => lstatSync(path));
    if (inner.map((name) => remove(join(path, name))).includes(false)) return false;
    unless([...absent, 'ENOTEMPTY'], () => rmdirSync(path));
    return true;
  };
  const spared = doomed.filter((path) => isKept(path) || !remove(path));

  for (const start of new Set(doomed.map(dirname))) {
    for (const folder of foldersUpFrom(start)) {
      const isFree = !holders.has(folder) && !kept.has(folder);
      if (!isFree || !unless([...absent, 'ENOTEMPTY', 'EEXIST', 'EBUSY'], () => (rmdirSync(folder), true))) break;
    }
  }
  return { deleted, spared, outside: named.filter((path) => !isInside(root, path)) };
}
