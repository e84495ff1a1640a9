import { basename } from 'node:path';
import { BuildError, globMatcher, isInside, relativePath } from 'tsbt';

/** A setting's value as a list of texts. A definition with no code is not type-checked, and may give one alone. */
export function pathList(key: string, value: unknown): string[] {
  const list = [value].flat();
  if (list.every((each): each is string => typeof each === 'string' && each !== '')) return list;
  throw new BuildError(`${key} must be a list of paths or globs, but is ${JSON.stringify(value)}.`);
}

/** The values of `includeFilter` and `excludeFilter`. */
export interface FileFilters {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

/** Makes a test of files against the filters. A name to exclude is looked for in each folder below `base` too. */
export function fileFilter(
  { include, exclude }: FileFilters,
  directory: string,
): (path: string, base: string) => boolean {
  const split = (globs: readonly string[]): Record<'name' | 'path', (text: string) => boolean> => ({
    name: globMatcher(globs.filter((glob) => !glob.includes('/'))),
    path: globMatcher(
      globs
        .filter((glob) => glob.includes('/'))
        .map((glob) => glob.replace(/^\.\/|\/$/g, ''))
        .flatMap((glob) => [glob, `${glob}/**`]),
    ),
  });
  const [taken, left] = [split(pathList('includeFilter', include)), split(pathList('excludeFilter', exclude))];
  return (path, base) => {
    const inProject = relativePath(directory, path);
    const names = isInside(base, path) ? relativePath(base, path).split('/') : [basename(path)];
    return (taken.name(basename(path)) || taken.path(inProject)) && !names.some(left.name) && !left.path(inProject);
  };
}
