import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { findFiles, globMatcher, isGlob, relativePath } from 'tsbt';
import type { Manifest } from 'tsbt';

/** Whether a glob takes files out. */
export function isExclusion(glob: string): boolean {
  return glob.startsWith('!');
}

/** A glob that names a folder stands for all that is in it. */
function withContents(glob: string): string[] {
  const plain = glob.replace(/^\.\//, '').replace(/\/+$/, '');
  return plain.endsWith('*') ? [plain] : [plain, `${plain}/**`];
}

/** The files that globs relative to a folder match. */
export function expand(directory: string, globs: readonly string[]): string[] {
  const isFile = (glob: string): boolean => {
    const path = resolve(directory, glob);
    return existsSync(path) && statSync(path).isFile();
  };
  const literals = globs.filter((glob) => !isGlob(glob) && isFile(glob));
  const patterns = globs.filter((glob) => !literals.includes(glob)).flatMap(withContents);
  const matches = patterns.every(isExclusion) ? [] : findFiles(directory, patterns);
  return [...literals.map((glob) => resolve(directory, glob)), ...matches];
}

const matchers = new Map<string, (path: string) => boolean>();

/** Most projects have the same few globs, and compiling them costs more than matching with them. */
function compiled(globs: readonly string[]): (path: string) => boolean {
  const key = globs.join('\0');
  const matcher = matchers.get(key) ?? globMatcher(globs.flatMap(withContents));
  matchers.set(key, matcher);
  return matcher;
}

/** A test of absolute paths against globs that are relative to a folder. */
export function matcherOf(directory: string, globs: readonly string[]): (file: string) => boolean {
  const included = globs.filter((glob) => !isExclusion(glob));
  if (included.length === 0) return () => false;
  const matches = compiled(included);
  const isExcluded = matcherOf(
    directory,
    globs.filter(isExclusion).map((glob) => glob.slice(1)),
  );
  return (file) => matches(relativePath(directory, file)) && !isExcluded(file);
}

/** The top files and folders that a manifest's entry points lie in: what dependents see of a build. */
export function publishedPaths(manifest: Manifest | undefined): string[] {
  const strings = (value: unknown): string[] => {
    if (typeof value === 'string') return [value];
    return typeof value === 'object' && value !== null ? Object.values(value).flatMap(strings) : [];
  };
  const paths = ['main', 'module', 'types', 'typings', 'bin', 'exports'].flatMap((field) => strings(manifest?.[field]));
  const tops = paths.map((path) => path.replace(/^\.\//, '').split('/')[0] ?? '');
  return [...new Set(tops.filter((top) => !['', '.', '..'].includes(top) && !top.includes('*')))];
}
