import { statSync } from 'node:fs';
import { dirname, extname, join, resolve, sep } from 'node:path';
import picomatch from 'picomatch';
import { isGlob, isInside, relativePath } from 'tsbt';

/** A place in which a new file may be an input. */
export interface Area {
  readonly folder: string;
  /** Whether the folders below it belong to it. */
  readonly isDeep: boolean;
  /** Set where `matches` is only likely to be right. */
  readonly isGuess?: boolean;
  matches(path: string): boolean;
}

const isScript = (extension: string): boolean => /^\.[cm]?[jt]sx?$/.test(extension);

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** A test of absolute paths against files, folders and globs relative to `directory`, where a leading `!` excludes. */
export function pathMatcher(directory: string, patterns: readonly string[]): (path: string) => boolean {
  const matcherOf = (some: readonly string[]): ((path: string) => boolean) => {
    if (some.length === 0) return () => false;
    const globs = some.map((glob) => relativePath(directory, resolve(directory, glob)) || '**');
    const matches = picomatch([...globs, ...globs.map((glob) => `${glob}/**`)], { dot: true });
    return (path) => matches(relativePath(directory, path));
  };
  const isIncluded = matcherOf(patterns.filter((pattern) => !pattern.startsWith('!')));
  const isExcluded = matcherOf(patterns.filter((pattern) => pattern.startsWith('!')).map((glob) => glob.slice(1)));
  return (path) => isIncluded(path) && !isExcluded(path);
}

/** The areas of the patterns of a `files` input. `found` is what they gave, so a pattern among those is just a file. */
export function areasOf(directory: string, patterns: readonly string[], found: ReadonlySet<string>): Area[] {
  const exclusions = patterns.filter((pattern) => pattern.startsWith('!'));
  return patterns.flatMap((pattern): Area[] => {
    if (found.has(pattern) || pattern.startsWith('!')) return [];
    const path = resolve(directory, pattern);
    if (found.has(path)) return [];
    let matcher: ((path: string) => boolean) | undefined;
    const matches = (candidate: string): boolean =>
      (matcher ??= pathMatcher(directory, [pattern, ...exclusions]))(candidate);
    // A plain path with nothing at it may become a file or a folder.
    if (!isGlob(pattern) || isFolder(path)) return [{ folder: path, isDeep: true, matches }];
    const { base, glob } = picomatch.scan(pattern, { unescape: true });
    const isDeep = /\*\*|\//.test(glob);
    const folder = resolve(directory, base);
    return [
      { folder, isDeep, matches: (candidate) => (isDeep || dirname(candidate) === folder) && matches(candidate) },
    ];
  });
}

/**
 * Where a list that a task has computed, such as a project's sources, is likely to grow: by a file of a kind that it has,
 * in a top folder of the project that it has files in.
 */
export function guessAreas(directory: string, files: Iterable<string>): Area[] {
  const kinds = new Map<string, Set<string>>();
  for (const file of files) {
    if (!file.startsWith(directory + sep)) continue;
    const end = file.indexOf(sep, directory.length + 1);
    const top = end < 0 ? '' : file.slice(directory.length + 1, end);
    // Programs leave data and logs in the project's own folder.
    if (top === '' && !isScript(extname(file))) continue;
    kinds.set(top, (kinds.get(top) ?? new Set<string>()).add(extname(file)));
  }
  return [...kinds].map(([top, extensions]) => {
    const folder = join(directory, top);
    const isKnown = (extension: string): boolean =>
      extensions.has(extension) || (isScript(extension) && [...extensions].some(isScript));
    const holds = (path: string): boolean => (top === '' ? dirname(path) === folder : isInside(folder, path));
    return { folder, isDeep: top !== '', isGuess: true, matches: (path) => holds(path) && isKnown(extname(path)) };
  });
}
