import { existsSync, realpathSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { dependencyFields, foldersUpFrom, isInside, isRecord, readJson, type TaskContext } from 'tsbt';
import { recordedOutputs } from '../../cache/index.ts';
import { isAtLeast } from '../compiler/instance.ts';
import { compilerFiles } from '../compiler/stand-in.ts';
import { readTsconfig } from '../config/tsconfig.ts';
import { perRun } from '../run-memo.ts';
import { missingTypings, type ImportSite } from './import-targets.ts';
import { readSource, type Job } from './job.ts';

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

/** The files that, were they there, would be imported in place of one that is. */
function rivalsOf(path: string): string[] {
  const [, stem = path, marker, kind = '', language] = /^(.*?)(\.d)?\.([cm]?)([jt]sx?)$/.exec(path) ?? [];
  const isBest = language === undefined || (language === 'ts' && !marker);
  const better = isBest ? [] : [`${stem}.${kind}ts`, ...(kind ? [] : [`${stem}.tsx`]), `${stem}.d.${kind}ts`];
  return stem.endsWith(`${sep}index`) ? [...better, `${dirname(stem)}.ts`, `${dirname(stem)}.d.ts`] : better;
}

const compiledBy = perRun(async (id, { state: { build } }): Promise<ReadonlySet<string>> => {
  const project = build.findProject(id);
  return new Set(project ? await recordedOutputs(build, project, 'compile') : []);
});

/** What the compiler has written for the project that holds a folder. */
const compiledIn = perRun((folder, context) => compiledBy(context.state.build.projectAt(folder)?.id ?? '', context));

/**
 * Like `rivalsOf`, for another project's file. What its compiler has written is much, and nobody puts sources among it,
 * so only an index counts there: a new source of that project can make a file of its folder's name.
 */
function foreignRivalsOf(path: string, compiled: ReadonlySet<string>): string[] {
  if (!compiled.has(path)) return rivalsOf(path);
  if (!path.endsWith(`${sep}index.d.ts`)) return [];
  const [folder, above] = [dirname(path), dirname(dirname(path)) + sep];
  const isNested = [...compiled].some((each) => each.startsWith(above) && !each.startsWith(folder + sep));
  return [join(folder, 'index.ts'), ...(isNested ? [`${folder}.d.ts`] : [])];
}

/** What another project's file adds to the surroundings of a program, by path. It is the same for all that have it. */
const foreignSurroundings = perRun(() => new Map<string, readonly string[]>());

function siteOf({ compilation }: Job, files: readonly string[], context: TaskContext): ImportSite {
  return {
    compilation,
    files: new Set(files),
    realFolder: (path) => realFolder(path, context),
    context,
    known: new Map(),
  };
}

const typingsFor = (path: string, job: Job, site: ImportSite): string[] =>
  path.endsWith('.json') ? [] : missingTypings(path, readSource(job, path), site);

/** A program's inputs after edits that have left it the same files, and may have added imports that have no types. */
export function inputsAfter(
  last: Inputs,
  edited: readonly string[],
  job: Job,
  files: readonly string[],
  context: TaskContext,
): Inputs {
  const site = siteOf(job, files, context);
  const added = edited.flatMap((path) => typingsFor(path, job, site));
  return added.length === 0 ? last : { ...last, surroundings: [...new Set([...last.surroundings, ...added])] };
}

/** Works out what a compilation has read, from the files of its program. */
export async function inputsOf(job: Job, files: readonly string[], context: TaskContext): Promise<Inputs> {
  const { compilation, roots } = job;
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

  const found = new Set([...compilation.configFiles, ...compilerFiles(compilation, context)]);
  const add = (paths: readonly string[]): void => paths.forEach((path) => found.add(path));
  for (const reference of compilation.references) add(configChain(reference, context));
  for (const folder of new Set(local.map(dirname))) add(manifestsOf(folder, context));
  const site = siteOf(job, files, context);
  const shared = foreignSurroundings('', context);
  for (const path of local) {
    if (roots.has(path)) add(typingsFor(path, job, site));
    else if (path.startsWith(project.directory + sep) && !project.isRoot)
      add([...rivalsOf(path), ...typingsFor(path, job, site)]);
    else {
      if (!shared.has(path)) {
        const rivals = foreignRivalsOf(path, await compiledIn(dirname(path), context));
        shared.set(path, [...rivals, ...typingsFor(path, job, site)]);
      }
      add(shared.get(path) ?? []);
    }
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
  for (const name of dependencyFields.flatMap((field) => Object.keys(project.manifest?.[field] ?? {}))) {
    const real = lookUp(name, folders);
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
