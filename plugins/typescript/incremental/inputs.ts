import { existsSync, realpathSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { dependencyFields, foldersUpFrom, isInside, isRecord, readJson, type TaskContext } from 'tsbt';
import { apiOf } from '../compiler/choice.ts';
import { isAtLeast } from '../compiler/instance.ts';
import { readTsconfig } from '../config/tsconfig.ts';
import type { Compilation } from '../keys.ts';
import { perRun } from '../run-memo.ts';

const packages = `${sep}node_modules${sep}`;

/** What a compilation's result rests on. */
export interface Inputs {
  /** The program's files that are not installed: its own, and those of other projects. */
  readonly local: readonly string[];
  /** Installed files, configuration, and the paths whose presence or absence decides what an import means. */
  readonly surroundings: readonly string[];
}

/** Whether a path lies among installed packages. */
export const isInstalled = (path: string): boolean => path.includes(packages);

/** The folder and the name of the package that holds an installed file. */
const packageOf = perRun((folder): { directory: string; name: string } => {
  const start = folder.lastIndexOf(packages) + packages.length;
  const parts = folder.slice(start).split(sep);
  const name = parts.slice(0, parts[0]?.startsWith('@') ? 2 : 1).join(sep);
  return { directory: folder.slice(0, start) + name, name };
});

const realFolder = perRun((path) => (existsSync(path) ? realpathSync.native(path) : undefined));

/** Each place at which a `package.json` would give the files in a folder their module format, up to the one that does. */
const manifestsOf = perRun((folder, context): string[] => {
  const file = join(folder, 'package.json');
  const isLast = existsSync(file) || folder === context.state.build.root || folder === dirname(folder);
  return isLast ? [file] : [file, ...manifestsOf(dirname(folder), context)];
});

const dependenciesOf = perRun((directory): string[] => {
  const file = join(directory, 'package.json');
  const manifest = existsSync(file) ? readJson(file) : undefined;
  return isRecord(manifest) ? dependencyFields.flatMap((field) => Object.keys(manifest[field] ?? {})) : [];
});

const configChain = perRun((file) => readTsconfig(file).chain);
const compilerFile = perRun((key) => {
  const api = apiOf(JSON.parse(key));
  return api?.kind === 'classic' ? [api.module] : [];
});

/** The files that, were they there, would be imported in place of one that is. */
function rivalsOf(path: string): string[] {
  const [, stem = path, extension] = /^(.*?)((?:\.d)?\.[cm]?[jt]sx?)$/.exec(path) ?? [];
  const better = extension === '.ts' || extension === undefined ? [] : [`${stem}.ts`, `${stem}.d.ts`];
  return stem.endsWith(`${sep}index`) ? [...better, `${dirname(stem)}.ts`, `${dirname(stem)}.d.ts`] : better;
}

/** Where declarations would give types to a package's entry point, relative to the package. */
const typingsOf = perRun((directory): string[] => {
  const file = join(directory, 'package.json');
  const manifest = existsSync(file) ? readJson(file) : undefined;
  const strings = (value: unknown): string[] =>
    typeof value === 'string' ? [value] : typeof value === 'object' ? Object.values(value ?? {}).flatMap(strings) : [];
  const named = isRecord(manifest)
    ? ['types', 'typings', 'main', 'exports'].flatMap((key) => strings(manifest[key]))
    : [];
  const typings = ['index.js', ...named].map((path) =>
    /\.[cm]?ts$/.test(path) ? path : path.replace(/(?:\.([cm]?)js)?$/, '.d.$1ts'),
  );
  return [...new Set(typings)].filter((path) => !path.includes('*'));
});

/** Works out what a compilation has read, from the files of its program. */
export function inputsOf(
  compilation: Compilation,
  roots: ReadonlySet<string>,
  files: readonly string[],
  context: TaskContext,
): Inputs {
  const { project, state } = context;
  const { compiler, options } = compilation;
  const local: string[] = [];
  const installed = new Map<string, { name: string; files: string[] }>();
  for (const path of files) {
    // The compiler's version stands for its libraries.
    const isLibrary = /[\\/]lib[\\/]lib\.[^\\/]*d\.ts$/.test(path);
    if (isLibrary && (path.startsWith(compiler.directory) || /@typescript[\\/]typescript-/.test(path))) continue;
    if (!isInstalled(path) || roots.has(path)) local.push(path);
    else {
      const { directory, name } = packageOf(path.slice(0, path.lastIndexOf(sep) + 1), context);
      if (!installed.has(directory)) installed.set(directory, { name, files: [] });
      installed.get(directory)?.files.push(path);
    }
  }

  const found = new Set([...compilation.configFiles, ...compilerFile(JSON.stringify(compiler), context)]);
  const add = (paths: readonly string[]): void => paths.forEach((path) => found.add(path));
  for (const reference of compilation.references) add(configChain(reference, context));
  for (const folder of new Set(local.map(dirname))) add(manifestsOf(folder, context));
  for (const path of local) {
    // What another project's compiler has written has no rivals, and there is much of it.
    const isForeignOutput = path.endsWith('.d.ts') && !path.startsWith(project.directory + sep);
    if (!roots.has(path) && !isForeignOutput) add(rivalsOf(path));
  }

  // A package is read by way of the link that leads to it, since an install may leave the old one in pnpm's store.
  const links = new Map<string, string>();
  const lookUp = (name: string, from: readonly string[]): string | undefined => {
    for (const folder of from) {
      const link = `${folder}${packages}${name.replace('/', sep)}`;
      found.add(`${link}${sep}package.json`);
      const real = realFolder(link, context);
      if (real === undefined) continue;
      if (!links.has(real)) links.set(real, link);
      return real;
    }
    return undefined;
  };
  const folders = foldersUpFrom(project.directory).filter((folder) => isInside(state.build.root, folder));
  const names = new Set([...installed.values()].map(({ name }) => name.replace(sep, '/')));
  for (const name of names) lookUp(name, folders);
  // Where it is no error to import a package with no types, the program shows no sign of such an import.
  const allowsUntyped = !(options['noImplicitAny'] ?? options['strict'] ?? isAtLeast(compiler, 6, 0));
  const listed = dependencyFields.flatMap((field) => Object.keys(project.manifest?.[field] ?? {}));
  for (const name of allowsUntyped ? [...listed, ...dependenciesOf(state.build.root, context)] : listed) {
    const real = lookUp(name, folders);
    const isUnseen = (folder: string): boolean =>
      !installed.has(folder) && !local.some((path) => path.startsWith(folder + sep));
    if (allowsUntyped && real !== undefined && isUnseen(real) && (isInstalled(real) || listed.includes(name)))
      add(typingsOf(real, context).map((path) => join(real, path)));
    const mayGainTypes = real !== undefined && isInstalled(real) && !name.startsWith('@types/');
    if (mayGainTypes) lookUp(`@types/${name.replace(/^@(.*)\//, '$1__')}`, folders);
  }
  for (const directory of installed.keys()) {
    const near = [directory, directory.slice(0, directory.lastIndexOf(packages))];
    const isOurs = isInside(state.build.root, directory);
    for (const name of isOurs ? dependenciesOf(directory, context) : []) if (names.has(name)) lookUp(name, near);
  }
  for (const [directory, { files: paths }] of installed) {
    const link = links.get(directory) ?? directory;
    found.add(`${link}${sep}package.json`);
    add(link === directory ? paths : paths.map((path) => link + path.slice(directory.length)));
  }

  const { types, typeRoots } = options;
  const takesAllTypes = Array.isArray(types) ? types.includes('*') : !isAtLeast(compiler, 6, 0);
  const typeFolders = Array.isArray(typeRoots)
    ? typeRoots.map(String)
    : folders.map((each) => `${each}${packages}@types`);
  if (takesAllTypes) add(typeFolders);
  for (const path of local) found.delete(path);
  return { local, surroundings: [...found] };
}
