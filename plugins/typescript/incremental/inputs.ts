import { existsSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { dependencyFields, foldersUpFrom, isInside, type TaskContext } from 'tsbt';
import { recordedOutputs } from '../../cache/index.ts';
import { isAtLeast } from '../compiler/instance.ts';
import { compilerFiles } from '../compiler/stand-in.ts';
import { isDeclaration } from '../config/source-list.ts';
import { readTsconfig } from '../config/tsconfig.ts';
import { isInstalled, isLibrary, outsideRequestsOf, packageOf } from '../resolution/installed-requests.ts';
import { rulesOf } from '../resolution/rules.ts';
import { realFolder, rivalsFor, type Searched } from '../resolution/search.ts';
import { isPath, requestsIn, type Requests } from '../resolution/specifiers.ts';
import { manifestIn } from '../resolution/tables.ts';
import { perRun } from '../run-memo.ts';
import { readSource, type Job } from './job.ts';

const packages = `${sep}node_modules${sep}`;

/** What a compilation's result rests on. */
export interface Inputs {
  /** The program's files that are not installed: its own, and those of other projects. */
  readonly local: readonly string[];
  /** Its other files, less the compiler's libraries, where they really are. */
  readonly installed: readonly string[];
  /** Installed files, configuration, and the paths whose presence or absence decides what an import means. */
  readonly surroundings: readonly string[];
}

/** Each place at which a `package.json` would give the files in a folder their module format, up to the one that does. */
const manifestsOf = perRun((folder, context): string[] => {
  const file = join(folder, 'package.json');
  const isLast = existsSync(file) || folder === context.state.build.root || folder === dirname(folder);
  return isLast ? [file] : [file, ...manifestsOf(dirname(folder), context)];
});

/** The files of a referenced configuration, and of those that it references in turn. */
const configsBehind = perRun((file): string[] => {
  const configs = new Set([file]);
  const files: string[] = [];
  for (const each of configs) {
    const { chain, references } = readTsconfig(each);
    files.push(...chain);
    for (const reference of references) configs.add(reference);
  }
  return files;
});

const compiledBy = perRun(async (id, { state: { build } }): Promise<ReadonlySet<string>> => {
  const project = build.findProject(id);
  return new Set(project ? await recordedOutputs(build, project, 'compile') : []);
});

/** What the compiler has written for the project that holds a folder. */
const compiledIn = perRun((folder, context) => compiledBy(context.state.build.projectAt(folder)?.id ?? '', context));

/** The rivals of the imports of a file outside the project, by path. They are the same for all programs with some rules. */
const foreignRivals = perRun(() => new Map<string, readonly string[]>());

/** Gives the paths at which a change would give one of a file's imports another meaning. */
type RivalFinder = (importer: string, requests: Requests) => string[];

function rivalFinder(program: Searched): RivalFinder {
  // Files side by side import much the same.
  const known = new Map<string, string[]>();
  const find = (kind: 'module' | 'types', name: string, from: string): string[] => {
    const key = `${from}\0${kind}\0${name}`;
    const rivals = known.get(key) ?? rivalsFor(kind, name, from, program);
    known.set(key, rivals);
    return rivals;
  };
  return (importer, { modules, types }) => {
    const from = dirname(importer);
    return [
      ...modules.flatMap((name) => find('module', name, from)),
      ...types.flatMap((name) => find('types', name, from)),
    ];
  };
}

/**
 * The rivals for another project's declarations. What its compiler has written is much, and nobody puts sources among
 * it, so there only further declarations count: a new source of that project can make a file of a folder's name.
 */
async function rivalsOfForeign(
  path: string,
  requests: Requests,
  rivalsOf: RivalFinder,
  context: TaskContext,
): Promise<string[]> {
  if (!(await compiledIn(dirname(path), context)).has(path)) return rivalsOf(path, requests);
  const near = rivalsOf(path, { modules: requests.modules.filter(isPath), types: [] });
  const far = rivalsOf(path, { ...requests, modules: requests.modules.filter((name) => !isPath(name)) });
  return [...near.filter((rival) => !/(?<!\.d)\.[cm]?[jt]sx?$/.test(rival)), ...far];
}

const searched = ({ compilation }: Job, files: readonly string[], context: TaskContext): Searched => ({
  compilation,
  rules: rulesOf(compilation, files),
  files: new Set(files),
  context,
});

const requestsOf = (job: Job, path: string): Requests =>
  requestsIn(path, readSource(job, path), job.compilation.options);

/** A program's inputs after edits that have left it the same files, and may have added imports. */
export async function inputsAfter(
  last: Inputs,
  edited: readonly string[],
  job: Job,
  files: readonly string[],
  context: TaskContext,
): Promise<Inputs> {
  const rivalsOf = rivalFinder(searched(job, files, context));
  const known = new Set(last.surroundings);
  for (const path of edited) {
    const requests = requestsOf(job, path);
    const isForeign = isDeclaration(path) && !job.roots.has(path);
    for (const rival of isForeign ? await rivalsOfForeign(path, requests, rivalsOf, context) : rivalsOf(path, requests))
      known.add(rival);
  }
  return known.size === last.surroundings.length ? last : { ...last, surroundings: [...known] };
}

/** Installed files by way of the links that lead to them, since an install may leave the old package in pnpm's store. */
function throughLinks(installed: readonly string[], context: TaskContext): string[] {
  const { project, state } = context;
  const byPackage = new Map<string, { name: string; files: string[] }>();
  for (const path of installed) {
    const { directory, name } = packageOf(path.slice(0, path.lastIndexOf(sep) + 1), context);
    if (!byPackage.get(directory)?.files.push(path)) byPackage.set(directory, { name, files: [path] });
  }
  const links = new Map<string, string>();
  const lookUp = (name: string, from: readonly string[]): void => {
    const link = from
      .map((folder) => folder + packages + name.replace('/', sep))
      .find((each) => realFolder(each, context));
    const real = link && realFolder(link, context);
    if (real && !links.has(real)) links.set(real, link);
  };
  const dependenciesIn = (manifest: Readonly<Record<string, unknown>> | undefined): string[] =>
    dependencyFields.flatMap((field) => Object.keys(manifest?.[field] ?? {}));
  const folders = foldersUpFrom(project.directory).filter((folder) => isInside(state.build.root, folder));
  const names = new Set([...byPackage.values()].map(({ name }) => name.replace(sep, '/')));
  for (const name of [...names, ...dependenciesIn(project.manifest)]) lookUp(name, folders);
  for (const directory of byPackage.keys()) {
    const near = [directory, directory.slice(0, directory.lastIndexOf(packages))];
    const manifest = isInside(state.build.root, directory) ? manifestIn(directory, context) : undefined;
    for (const name of dependenciesIn(manifest)) if (names.has(name)) lookUp(name, near);
  }
  return [...byPackage].flatMap(([directory, { files }]) => {
    const link = links.get(directory) ?? directory;
    return [
      `${link}${sep}package.json`,
      ...(link === directory ? files : files.map((path) => link + path.slice(directory.length))),
    ];
  });
}

/** The paths that decide which packages of types and which libraries a program gets without importing them. */
function ambientRivals(program: Searched): string[] {
  const { compiler, options, tsconfig } = program.compilation;
  const home = tsconfig === undefined ? program.context.project.directory : dirname(tsconfig);
  const inModules = (name: string): string[] => foldersUpFrom(home).map((folder) => join(folder, 'node_modules', name));
  const types = Array.isArray(options['types']) ? options['types'].map(String) : undefined;
  const isOld = !isAtLeast(compiler, 6, 0);
  return [
    ...(types ?? []).flatMap((name) => (name === '*' ? [] : rivalsFor('types', name, home, program))),
    ...((types?.includes('*') ?? isOld) ? (program.rules.typeRoots ?? inModules('@types')) : []),
    ...((options['libReplacement'] ?? isOld) ? inModules('@typescript') : []),
  ];
}

/** Works out what a compilation has read, from the files of its program. */
export async function inputsOf(job: Job, files: readonly string[], context: TaskContext): Promise<Inputs> {
  const { compilation, roots } = job;
  const { project } = context;
  const [local, installed] = [new Array<string>(), new Array<string>()];
  for (const path of files) {
    if (isLibrary(path, compilation.compiler.directory)) continue;
    (isInstalled(path) && !roots.has(path) ? installed : local).push(path);
  }

  const program = searched(job, files, context);
  const found = new Set([
    ...compilation.configFiles,
    ...compilerFiles(compilation, context),
    ...ambientRivals(program),
  ]);
  const add = (paths: readonly string[]): void => paths.forEach((path) => found.add(path));
  for (const reference of compilation.references) add(configsBehind(reference, context));
  for (const folder of new Set(local.map(dirname))) add(manifestsOf(folder, context));
  const rivalsOf = rivalFinder(program);
  const shared = foreignRivals(JSON.stringify(program.rules), context);
  for (const path of local) {
    const isOwn = roots.has(path) || (path.startsWith(project.directory + sep) && !project.isRoot);
    // Only what declarations import is the same whatever the other options are.
    if (isOwn || !isDeclaration(path)) add(rivalsOf(path, requestsOf(job, path)));
    else {
      if (!shared.has(path)) shared.set(path, await rivalsOfForeign(path, requestsOf(job, path), rivalsOf, context));
      add(shared.get(path) ?? []);
    }
  }
  for (const path of installed) {
    if (!shared.has(path)) shared.set(path, rivalsOf(path, outsideRequestsOf(path, context)));
    add(shared.get(path) ?? []);
  }
  add(throughLinks(installed, context));
  for (const path of local) found.delete(path);
  return { local, installed, surroundings: [...found] };
}
