import { existsSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { isRecord, writeAtomically } from 'tsbt';
import type { Workspace } from './discovery.ts';
import { locator } from './installed-tree.ts';
import { stringEntries } from './layout.ts';
import { isPackageName } from './links.ts';

/** It reads the program's first line when it is run, so the program need be neither there yet nor executable. */
const launcher = (path: string): string => `#!/bin/sh
program="$(dirname "$0")"/'${path.replaceAll("'", `'\\''`)}'
IFS= read -r line < "$program"
case $line in '#!'*) exec \${line#??} "$program" "$@" ;; esac
exec ${/\.[cm]?[jt]s$/.test(path) ? 'node ' : ''}"$program" "$@"
`;

/**
 * Puts members' programs on the path of those that depend on them. A package manager links only those that exist when
 * it installs, which on a clean checkout one that is compiled does not.
 */
export function linkPrograms({ layout, members, edges }: Workspace): void {
  const locate = locator(layout.root);
  for (const { directory, manifest } of members) {
    const { name = '', bin } = manifest;
    if (!bin || !isPackageName(name)) continue;
    const users = [layout.root, ...edges.filter(({ to }) => to === directory).map(({ from }) => from)];
    const folders = users.flatMap((user) => {
      const installed = locate(user, name);
      const isMember = installed && (installed.path === directory || installed.path.includes('@file+'));
      return isMember ? (name.startsWith('@') ? dirname(installed.folder) : installed.folder) : [];
    });
    for (const modules of new Set(folders)) {
      for (const [program, path] of stringEntries(typeof bin === 'string' ? { [name]: bin } : bin)) {
        const file = join(modules, '.bin', posix.basename(program.replaceAll('\\', '/')));
        if (!existsSync(file)) writeLauncher(file, posix.join('..', name, posix.join('/', path)));
      }
    }
  }
}

function writeLauncher(file: string, path: string): void {
  try {
    writeAtomically(file, launcher(path), { mode: 0o755 });
    if (process.platform === 'win32') writeAtomically(`${file}.cmd`, `@node "%~dp0${path}" %*\r\n`);
  } catch (error) {
    // An image whose node_modules cannot be written to has all the programs that it is meant to have.
    if (!isRecord(error) || (error.code !== 'EROFS' && error.code !== 'EACCES')) throw error;
  }
}
