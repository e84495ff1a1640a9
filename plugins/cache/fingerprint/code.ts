import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { foldersUpFrom, installation, isInside, readText, type Build, type LoadedModule } from 'tsbt';
import { hashText } from '../file/hash.ts';
import { statIfPresent } from '../file/stamp.ts';
import { hashFile } from '../file/tracked-file.ts';

/** Hashes of code: of users' modules by absolute path, and of installed libraries by name. */
export interface Code {
  readonly modules: Map<string, string>;
  readonly libraries: Map<string, string>;
}

const ownFolder = dirname(dirname(installation.plugins));
const modulesFolder = `${sep}node_modules${sep}`;
const isFile = (path: string): boolean => statIfPresent(statSync, path)?.isFile() === true;

/** Whether a file is part of the running tsbt. */
export const isOwnCode = (file: string): boolean => file.startsWith(ownFolder + sep);

/** The scripts of a package, or `undefined` if there are more than `most`. */
function scriptsIn(folder: string, most: number): string[] | undefined {
  const scripts: string[] = [];
  const folders = [folder];
  for (const each of folders) {
    for (const entry of readdirSync(each, { withFileTypes: true })) {
      if (entry.isDirectory() && entry.name !== 'node_modules') folders.push(each + sep + entry.name);
      else if (/(?<!\.d)\.[cm]?[jt]s$/.test(entry.name)) scripts.push(each + sep + entry.name);
    }
    if (scripts.length > most) return undefined;
  }
  return scripts.sort();
}

let ownIdentity: string | undefined;

/** A hash of the running tsbt. Its version is not enough: a copy that is being worked on keeps its version. */
export function identityOfTsbt(): string {
  const texts = (): string[] => (scriptsIn(ownFolder, Infinity) ?? []).map((file) => readFileSync(file, 'latin1'));
  return (ownIdentity ??= hashText([installation.version, ...texts()].join('\0')));
}

/** A library up to this size counts by its code, and a larger one by its manifest. */
const smallLibrary = { files: 200, bytes: 2_000_000 };

// Node.js loads a library once in a process, so what was first seen of it is what runs.
const libraryHashes = new Map<string, string>();

function hashLibrary(folder: string): string {
  const known = libraryHashes.get(folder);
  if (known) return known;
  const scripts = scriptsIn(folder, smallLibrary.files) ?? [];
  const bytes = scripts.reduce((sum, file) => sum + (statIfPresent(statSync, file)?.size ?? 0), 0);
  const files = [join(folder, 'package.json'), ...(bytes <= smallLibrary.bytes ? scripts : [])];
  // pnpm's name for the folder tells of patches and peers.
  const variant = /[\\/]\.pnpm[\\/]([^\\/]+)/.exec(folder)?.[1];
  const hash = hashText([variant, ...files.map(hashFile)].join());
  libraryHashes.set(folder, hash);
  return hash;
}

const packageName = (path: string): string => /^(?:@[^\\/]+[\\/])?[^\\/]+/.exec(path)?.[0] ?? path;

/** The file that a specifier means; for a package, its manifest. */
function resolveSpecifier(specifier: string, importer: string): string | undefined {
  if (isBuiltin(specifier) || packageName(specifier) === 'tsbt') return undefined;
  const path = resolve(dirname(importer), specifier);
  const endings = ['.ts', '.js', '.mts', '.mjs', '.cts', '.cjs', '.json'];
  const candidates = specifier.startsWith('.')
    ? [
        path,
        path.replace(/js$/, 'ts'),
        ...[path, join(path, 'index')].flatMap((stem) => endings.map((end) => stem + end)),
      ]
    : foldersUpFrom(dirname(importer)).map((up) => join(up, 'node_modules', packageName(specifier), 'package.json'));
  const found = candidates.find(isFile);
  return found && realpathSync(found);
}

const laterImports = /\b(?:import|require)\s*\(\s*(['"`])([^'"`$\n]+)\1/g;
const allImports = /(?:\b(?:import|require)\s*\(?|(?<!\btype\s[^;'"]*)\bfrom)\s*(['"`])([^'"`$\n]+)\1/g;

/** What a module's text says. The loader knows its other imports, but not those that a body makes when it runs. */
interface Reading {
  readonly hash: string;
  readonly specifiers: readonly string[];
}

function read(source: string, imports: RegExp): Reading {
  const specifiers = Array.from(source.matchAll(imports), (match) => match[2] ?? '');
  return { hash: hashText(source.replaceAll('\r\n', '\n')), specifiers };
}

const readings = new WeakMap<LoadedModule, Reading>();

function readingOf(file: string, loaded: LoadedModule | undefined): Reading {
  if (!loaded) return read(isFile(file) ? readText(file) : '', allImports);
  const reading = readings.get(loaded) ?? read(loaded.source, laterImports);
  readings.set(loaded, reading);
  return reading;
}

/** The code of a module and of all that it imports. tsbt's own is left to {@link identityOfTsbt}. */
export function codeOf(build: Build, start: string): Code {
  const code: Code = { modules: new Map(), libraries: new Map() };
  const files = new Set([start]);
  for (const file of files) {
    if (isOwnCode(file)) continue;
    const loaded = build.modules.get(file);
    const installed = file.lastIndexOf(modulesFolder) + modulesFolder.length;
    if (!loaded && file.includes(modulesFolder)) {
      const name = packageName(file.slice(installed));
      code.libraries.set(name.replaceAll(sep, '/'), hashLibrary(file.slice(0, installed) + name));
    } else {
      const { hash, specifiers } = readingOf(file, loaded);
      code.modules.set(file, hash);
      for (const each of loaded?.imports ?? []) files.add(each);
      for (const each of specifiers.flatMap((specifier) => resolveSpecifier(specifier, file) ?? [])) files.add(each);
    }
  }
  return code;
}

/**
 * The build definitions that import a module, however indirectly. A function there that makes a task gets its arguments
 * from them, and no input shows those.
 */
export function definitionsUsing(build: Build, module: string): Map<string, string> {
  const users = new Set([module]);
  for (const used of users) for (const [file, { imports }] of build.modules) if (imports.has(used)) users.add(file);
  const isDefinition = (file: string): boolean =>
    basename(file).startsWith('tsbt.config.') && isInside(build.root, file);
  return new Map([...users].filter(isDefinition).map((file) => [file, readingOf(file, build.modules.get(file)).hash]));
}
