import { statSync, type Stats } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { BuildError } from '../error/build-error.ts';
import { findFiles, globMatcher, isGlob } from '../file/glob.ts';
import { relativePath } from '../file/path.ts';

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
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
  for (const pattern of patterns.filter((each) => !each.startsWith('!'))) {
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
