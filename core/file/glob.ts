import { lstatSync, readdirSync, realpathSync, statSync, type Stats } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isOutOfDescriptors } from '../error/system-error.ts';
import { library } from './library.ts';
import { foldersUpFrom } from './path.ts';

/** What {@link findFiles} looks for. */
export interface FindOptions {
  /** Find folders instead of files. */
  readonly directories?: boolean;
  /** Globs to leave out. */
  readonly ignore?: readonly string[];
  /** Told of each folder before it is read. */
  readonly onFolder?: (folder: string) => void;
}

/** Whether a text has glob syntax in it, rather than being a plain path. */
export function isGlob(text: string): boolean {
  return /^!|[*?]|[@+!]\(|^[^[]*\[.+\]|^[^{]*\{(?:(?!,|\.\.).)*(?:,|\.\.).*\}/.test(text);
}

/** A test of forward-slash paths against globs. */
export function globMatcher(globs: readonly string[]): (path: string) => boolean {
  const matches = library('picomatch')([...globs], { dot: true });
  return (path) => matches(path);
}

/** Follows a link, unless it leads to a folder that the path has already passed through. */
function statUnlessLoop(path: string): Stats {
  const stats = statSync(path);
  if (!stats.isDirectory()) return stats;
  const target = realpathSync(path);
  return foldersUpFrom(dirname(path)).some((folder) => realpathSync(folder) === target) ? lstatSync(path) : stats;
}

/** A reader that tells of each path first, and of each failure. */
function observed<F extends (path: never, ...rest: never[]) => unknown>(
  read: F,
  tell: (path: string) => void,
  onError: (error: unknown) => void = () => {},
): F {
  return new Proxy(read, {
    apply(target, self, args) {
      tell(String(args[0]));
      try {
        return Reflect.apply(target, self, args);
      } catch (error) {
        onError(error);
        throw error;
      }
    },
  });
}

/**
 * The sorted absolute paths that match globs relative to `directory`. A leading `!` excludes. Links are followed, and
 * `node_modules` and `.git` are entered only by a glob that names them.
 */
export function findFiles(directory: string, globs: readonly string[], options: FindOptions = {}): string[] {
  const { directories = false, ignore = [], onFolder = () => {} } = options;
  const names = (folder: string): boolean => globs.some((glob) => glob[0] !== '!' && glob.split('/').includes(folder));
  const skipped = ['node_modules', '.git'].filter((folder) => !names(folder)).map((folder) => `**/${folder}/**`);
  const errors: unknown[] = [];
  const found = library('fast-glob').sync([...globs], {
    cwd: directory,
    dot: true,
    onlyDirectories: directories,
    ignore: [...skipped, ...ignore],
    suppressErrors: true,
    fs: {
      statSync: statUnlessLoop,
      lstatSync: observed(lstatSync, (path) => onFolder(dirname(path))),
      readdirSync: observed(readdirSync, onFolder, (error) => errors.push(error)),
    },
  });
  if (errors.some(isOutOfDescriptors)) throw errors.find(isOutOfDescriptors);
  return [...new Set(found.map((path) => resolve(directory, path)))].sort();
}
