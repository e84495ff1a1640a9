import { readdirSync, statSync, type Stats } from 'node:fs';
import { isAbsolute, resolve, sep } from 'node:path';
import { BuildError } from '../error/build-error.ts';
import { stampOf } from '../file/file-reader.ts';
import { findFiles, globMatcher, isGlob } from '../file/glob.ts';
import { relativePath } from '../file/path.ts';

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** From this many paths in a row that share a folder, one listing is cheaper than a look at each. */
const worthListing = 6;

const listings = new Map<string, { readonly stamp: string; readonly names: ReadonlySet<string> }>();

/** The names of the regular files in a folder. It is listed again only when it has changed. */
function filesIn(folder: string): ReadonlySet<string> {
  try {
    const stamp = stampOf(folder);
    const known = listings.get(folder);
    if (known && known.stamp === stamp) return known.names;
    const entries = readdirSync(folder, { withFileTypes: true });
    const names = new Set(entries.filter((entry) => entry.isFile()).map(({ name }) => name));
    if (stamp !== undefined) listings.set(folder, { stamp, names });
    return names;
  } catch {
    // Each path is then looked at by itself.
    return new Set();
  }
}

/** The regular files in the folder of a pattern, if it starts a row of absolute paths there. */
function filesAround(
  patterns: readonly string[],
  index: number,
): { folder: string; names: ReadonlySet<string> } | undefined {
  const first = patterns[index] ?? '';
  const folder = first.slice(0, first.lastIndexOf(sep) + 1);
  if (!patterns[index + worthListing - 1]?.startsWith(folder) || resolve(folder) + sep !== folder) return undefined;
  return { folder, names: filesIn(folder) };
}

/** The paths and globs that a `files` input stands for: its own globs, and the values of the keys that it names. */
export function filePatterns(globs: readonly string[], values: readonly unknown[]): string[] {
  return [...globs, ...values.flat()].map((pattern) => {
    if (typeof pattern === 'string') return pattern;
    throw new BuildError(`files() needs paths or globs, but was given ${JSON.stringify(pattern) ?? 'undefined'}.`);
  });
}

/** The sorted files that paths of files, paths of folders and globs stand for, relative to `directory`. */
export function expandPatterns(directory: string, patterns: readonly string[]): string[] {
  const found = new Set<string>();
  const globs: string[] = [];
  const excluded = patterns.filter((pattern) => pattern.startsWith('!')).map((pattern) => pattern.slice(1));
  let listed: ReturnType<typeof filesAround>;
  for (const [index, pattern] of patterns.entries()) {
    if (pattern.startsWith('!')) continue;
    if (!listed || pattern.lastIndexOf(sep) !== listed.folder.length - 1 || !pattern.startsWith(listed.folder)) {
      listed = filesAround(patterns, index);
    }
    if (listed?.names.has(pattern.slice(listed.folder.length))) {
      found.add(pattern);
      continue;
    }
    // A file's name may look like a glob, as `[id].ts` does.
    const path = resolve(directory, pattern);
    const stats = statOf(path);
    if (stats?.isFile()) found.add(path);
    else if (stats?.isDirectory()) for (const file of findFiles(path, ['**'])) found.add(file);
    else if (isGlob(pattern)) globs.push(pattern);
  }
  if (globs.length > 0) for (const file of findFiles(directory, globs, { ignore: excluded })) found.add(file);
  if (excluded.length === 0) return [...found].sort();
  const relative = excluded.map((glob) => (isAbsolute(glob) ? relativePath(directory, glob) : glob).replace(/\/$/, ''));
  const isExcluded = globMatcher(relative.flatMap((glob) => [glob, `${glob}/**`]));
  return [...found].filter((file) => !isExcluded(relativePath(directory, file))).sort();
}
