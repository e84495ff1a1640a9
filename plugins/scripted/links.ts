import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { findPackage, isRecord, readJson, RecordingReader } from 'tsbt';

/** Finds an installed package as Node.js would from `directory`. */
export function findInstalled(name: string, directory: string): string | undefined {
  return findPackage(new RecordingReader(), directory, name);
}

/** Puts a link to the package in `installed` at `path`. In a `node_modules` folder, its programs come along. */
export function linkPackage(installed: string, path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  rmSync(path, { recursive: true, force: true });
  symlinkSync(installed, path, 'junction');
  const parent = dirname(path);
  const modules = basename(parent).startsWith('@') ? dirname(parent) : parent;
  if (basename(modules) === 'node_modules') linkPrograms(installed, join(modules, '.bin'));
}

/** Writes a launcher into `binFolder` for each program in the `bin` field of the package in `installed`. */
export function linkPrograms(installed: string, binFolder: string): void {
  const manifest = readJson(join(installed, 'package.json'));
  if (!isRecord(manifest)) return;
  const programs = isRecord(manifest.bin) ? manifest.bin : { [String(manifest.name)]: manifest.bin };
  for (const [name, file] of Object.entries(programs)) {
    if (typeof file === 'string') writeLauncher(join(binFolder, basename(name)), join(installed, file));
  }
}

/** A launcher rather than a link, because a module that the compiler has just written is not executable. */
function writeLauncher(launcher: string, program: string): void {
  mkdirSync(dirname(launcher), { recursive: true });
  rmSync(launcher, { force: true });
  const windows = process.platform === 'win32';
  const words = windows || /\.[cm]?js$/.test(program) ? [process.execPath, program] : [program];
  if (windows) {
    writeFileSync(`${launcher}.cmd`, `@${words.map((word) => `"${word}"`).join(' ')} %*\r\n`);
  } else {
    const quoted = words.map((word) => `'${word.replaceAll("'", "'\\''")}'`);
    writeFileSync(launcher, `#!/bin/sh\nexec ${quoted.join(' ')} "$@"\n`, { mode: 0o755 });
  }
}
