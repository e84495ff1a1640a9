import { dirname, isAbsolute, relative, sep } from 'node:path';

/** What keeps a POSIX path from being compared as a text: it is relative, or has an empty, `.` or `..` step. */
const irregular = /^(?!\/)|\/\.{0,2}(?:\/|$)/;

/** Whether `path` is `folder` or lies below it, going by the two names alone. */
export function isInside(folder: string, path: string): boolean {
  if (sep === '/' && !irregular.test(folder) && !irregular.test(path))
    return path.startsWith(folder) && (path.length === folder.length || path[folder.length] === sep);
  const way = relative(folder, path);
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** `path` relative to `folder`, with forward slashes on every system. */
export function relativePath(folder: string, path: string): string {
  return relative(folder, path).replaceAll(sep, '/');
}

/** A folder and each folder above it, nearest first. */
export function foldersUpFrom(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder ? [folder] : [folder, ...foldersUpFrom(parent)];
}
