import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The file that a search path leads to for a program. */
export function findProgram(program: string, path = ''): string | undefined {
  const endings = process.platform === 'win32' ? ['', '.cmd', '.exe'] : [''];
  return path
    .split(delimiter)
    .filter(Boolean)
    .flatMap((folder) => endings.map((ending) => join(folder, program + ending)))
    .find((file) => existsSync(file));
}

/** The `NODE_PATH` that pnpm's script for a program gives it, by which `require` finds packages that nobody lists. */
export function shimNodePath(
  program: string,
  path: string | undefined,
  inherited: string | undefined,
): string | undefined {
  const file = findProgram(program, path);
  if (!file || !lstatSync(file).isFile() || lstatSync(file).size > 2 ** 16) return undefined;
  const [, folders] = /^\s*export NODE_PATH="([^"$]+)"$/m.exec(readFileSync(file, 'utf8')) ?? [];
  return folders && [folders, inherited].filter(Boolean).join(delimiter);
}
