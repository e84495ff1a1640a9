import { posix } from 'node:path';
import { isRecord, relativePath, type Project } from 'tsbt';

function targets(field: unknown): string[] {
  if (typeof field === 'string') return [field];
  return Array.isArray(field) || isRecord(field) ? Object.values(field).flatMap(targets) : [];
}

const stemOf = (path: string): string => posix.normalize(path).replace(/(?:\.d)?\.[cm]?[jt]sx?$/, '');

/** A path, and the path without each of its leading folders in turn. */
function tailsOf(path: string): string[] {
  return path.split('/').map((_, index, segments) => segments.slice(index).join('/'));
}

/**
 * The sources behind what a project's manifest offers for import: `dist/esm/a.js` is taken to come from `src/a.ts`,
 * which holds for a bundler's output too. Failing that, its `index` module, and failing that every source.
 */
export function entryPointsOf(
  { directory, manifest = {} }: Pick<Project, 'directory' | 'manifest'>,
  sources: readonly string[],
): string[] {
  const modules = sources.filter((path) => !/\.json$|\.d\.[cm]?ts$/.test(path));
  const byStem = new Map<string, string>();
  for (const depth of [0, 1, 2, 3]) {
    for (const source of modules) {
      const tail = tailsOf(stemOf(relativePath(directory, source)))[depth];
      if (tail !== undefined && !byStem.has(tail)) byStem.set(tail, source);
    }
  }
  const sourceOf = (path: string): string[] =>
    tailsOf(stemOf(path))
      .flatMap((tail) => byStem.get(tail) ?? [])
      .slice(0, 1);
  const paths = targets(manifest['exports'] ?? [manifest['types'], manifest['main']]);
  if (paths.some((path) => /\*(?:\.[cm]?[jt]s)?$/.test(path))) return modules;
  const named = [...new Set(paths.flatMap(sourceOf))];
  return [named, sourceOf('index')].find((found) => found.length > 0) ?? modules;
}
