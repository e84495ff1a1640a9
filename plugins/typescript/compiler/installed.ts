import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { dependencyFields, foldersUpFrom, isRecord, readJson } from 'tsbt';
import type { TypeScriptInstance } from '../keys.ts';

/** Where a package manager puts the programs of what is installed in a folder. */
const programIn = (folder: string, name: string): string => join(folder, 'node_modules', '.bin', name);

/** The installed program that a script in a folder would get by a name. */
export function findProgram(folder: string, name: string): string | undefined {
  return foldersUpFrom(folder)
    .map((each) => programIn(each, name))
    .find((path) => existsSync(path));
}

function manifestIn(folder: string): Record<string, unknown> | undefined {
  const file = join(folder, 'package.json');
  const manifest = existsSync(file) ? readJson(file) : undefined;
  return isRecord(manifest) ? manifest : undefined;
}

/** The names under which a manifest installs compilers, as in `"typescript-5": "npm:typescript@5.9"`. */
export function aliasesIn(manifest: Readonly<Record<string, unknown>> | undefined): string[] {
  return dependencyFields
    .flatMap((field) => Object.entries(manifest?.[field] ?? {}))
    .flatMap(([name, range]) => (String(range).startsWith('npm:typescript@') ? name : []));
}

/** The compiler in a folder, if that holds a package. */
export function compilerPackage(folder: string): TypeScriptInstance | undefined {
  const manifest = manifestIn(folder);
  if (!manifest) return undefined;
  const directory = realpathSync(folder);
  // This package only passes on the one that it depends on, whose version may be another.
  const wrapped = (manifest['name'] === '@typescript/typescript6' ? foldersUpFrom(directory) : [])
    .map((each) => join(each, 'node_modules', '@typescript', 'old'))
    .find((path) => existsSync(path));
  return wrapped ? compilerPackage(wrapped) : { directory, version: String(manifest['version']) };
}

/** The script that a program starts. It is a link to that, or under pnpm and on Windows a shell script that names it. */
function scriptBehind(program: string): string {
  const real = realpathSync(program);
  if (basename(dirname(real)) !== '.bin') return real;
  const text = readFileSync(real, 'utf8');
  const [, path] = /"\$basedir\w*\/([^"]+)"\s+"\$@"/.exec(text) ?? /^#!.*\nexec '([^']+)' "\$@"\n$/.exec(text) ?? [];
  return path === undefined ? real : resolve(dirname(real), path);
}

/** The compiler that a program named `tsc` is, if it is TypeScript's own, under whatever alias it is installed. */
export function compilerBehind(program: string): TypeScriptInstance | undefined {
  const script = scriptBehind(program);
  const folder = dirname(dirname(script));
  const isOwn = script === join(folder, 'bin', 'tsc') && manifestIn(folder)?.['name'] === 'typescript';
  return isOwn ? compilerPackage(folder) : undefined;
}

/** The compiler that is installed in a folder: the one that its `tsc` starts, which need not be its `typescript`. */
export function compilerInstalledIn(folder: string): TypeScriptInstance | undefined {
  const modules = join(folder, 'node_modules');
  if (!existsSync(modules)) return undefined;
  const program = programIn(folder, 'tsc');
  const hasProgram = existsSync(program);
  const own = hasProgram ? compilerBehind(program) : undefined;
  const hasLibrary = existsSync(join(modules, 'typescript'));
  // Several aliases alone are there to cross-build with, and chance decides which of them the program starts.
  if (own) return hasLibrary || aliasesIn(manifestIn(folder)).length < 2 ? own : undefined;
  const library = compilerPackage(join(modules, 'typescript'));
  if (hasProgram) return { directory: modules, version: '*', ...library, program };
  const preview = library ? undefined : compilerPackage(join(modules, '@typescript', 'native-preview'));
  return preview ? { ...preview, program: programIn(folder, 'tsgo') } : library;
}
