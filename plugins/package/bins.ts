import { existsSync, readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { isRecord } from 'tsbt';
import { type Fields, stringEntries, stringItems } from './manifest-file.ts';

/** The files that a package offers as commands, as paths inside it. */
export function binPaths(directory: string, { bin, directories }: Fields): string[] {
  if (typeof bin === 'string') return [packagePath(bin)];
  if (bin) return [...stringItems(bin), ...stringEntries(bin).map(([, path]) => path)].map(packagePath);
  if (!isRecord(directories) || typeof directories.bin !== 'string') return [];
  const folder = packagePath(directories.bin);
  if (!existsSync(join(directory, folder))) return [];
  return readdirSync(join(directory, folder), { recursive: true, encoding: 'utf8' })
    .map((path) => packagePath(`${folder}/${path}`))
    .filter((path) => !path.slice(folder.length).includes('/.'));
}

/** A path from a manifest in its plain form: forward slashes, no `./`, and no way out by `..`. */
export function packagePath(path: string): string {
  return posix.join('/', path.replaceAll('\\', '/')).slice(1);
}
