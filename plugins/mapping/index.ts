import { basename, isAbsolute, join, posix } from 'node:path';
import { BuildError, isInside, relativePath } from 'tsbt';

/** Gives a file its path somewhere else, as in a package; or nothing, if it has none for that file. */
export type PathMapper = (file: string) => string | undefined;

const under = (base: string, path: string): string => (isAbsolute(base) ? join(base, path) : posix.join(base, path));

/** Maps a file to its path in the first of some folders that holds it, with forward slashes. */
export function relativeTo(folders: string | readonly string[]): PathMapper {
  return (file) => {
    const holds = (folder: string): boolean => isAbsolute(folder) === isAbsolute(file) && isInside(folder, file);
    const folder = [folders].flat().find(holds);
    return folder === undefined ? undefined : relativePath(folder, file);
  };
}

/** Maps a file to its path in the first of some folders that holds it, put under `base`: a prefix, or another folder. */
export function rebase(folders: string | readonly string[], base: string): PathMapper {
  const within = relativeTo(folders);
  return (file) => {
    const path = within(file);
    return path === undefined ? undefined : under(base, path);
  };
}

/** Maps every file to its name alone, under `base` if that is given. */
export function flat(base = ''): PathMapper {
  return (file) => under(base, basename(file));
}

/**
 * Each file with the path that the first willing mapper gives it, as `mappings` takes them. It is an error if a file
 * gets no path, or two get the same.
 */
export function pair(files: readonly string[], ...mappers: PathMapper[]): [file: string, path: string][] {
  if (mappers.some((mapper) => Object.is(mapper, flat)))
    throw new BuildError('pair() takes flat(), with its brackets.');
  const byPath = new Map<string, string>();
  for (const file of new Set(files)) {
    const path = mappers.reduce<string | undefined>((found, mapper) => found ?? mapper(file), undefined);
    if (path === undefined) {
      throw new BuildError(`No mapper gives ${file} a path.`, {
        hint: 'Name a folder that holds it, absolute if the file is, or add flat() as the last mapper.',
      });
    }
    const rival = byPath.get(path);
    if (rival !== undefined) throw new BuildError(`${rival} and ${file} are both mapped to ${path}.`);
    byPath.set(path, file);
  }
  return [...byPath].map(([path, file]) => [file, path]);
}
