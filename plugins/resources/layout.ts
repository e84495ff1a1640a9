import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { BuildError, findFiles, foldersUpFrom, isInside, relativePath, showPath, type TaskContext } from 'tsbt';
import { hashFile, recordedOutputs } from '../cache/index.ts';
import { fileFilter, pathList, type Compilation, type CompileResult, type FileFilters } from '../typescript/index.ts';
import { watchFiles } from '../watch/index.ts';

/** A file, and a name or a path for it. */
export type Pair = readonly [file: string, to: string];

const foldersOf = (directories: unknown, { project }: TaskContext): string[] =>
  pathList('unmanagedResourceDirectories', directories).map((each) => resolve(project.directory, each));

/** The value of `unmanagedResources`. A folder that also holds the sources gives only what is not compiled. */
export async function listResources(
  values: FileFilters & {
    readonly directories: readonly string[];
    readonly compilations: readonly Compilation[];
    readonly root: string;
  },
  context: TaskContext,
): Promise<string[]> {
  const { project, state, report } = context;
  report({ status: 'fresh' });
  const folders = foldersOf(values.directories, context);
  await watchFiles(context, () => folders.map((folder) => `${relativePath(project.directory, folder) || '.'}/**`));
  const present = folders.filter((folder) => existsSync(folder));
  if (present.length === 0) return [];
  const passes = fileFilter(values, project.directory);
  const compiled = new Set(values.compilations.flatMap(({ sources }) => sources));
  const isCode = (path: string, folder: string): boolean =>
    /(?<!\.d)\.([cm]?ts|tsx)$/.test(path)
      ? compiled.has(path) || isInside(folder, values.root)
      : /\.[cm]?jsx?$/.test(path) && compiled.has(path);
  const outputs = await Promise.all(
    ['compile', 'copyResources'].map((key) => recordedOutputs(state.build, project, key)),
  );
  const written = new Set(outputs.flat());
  const target = state.build.targetRoot;
  const found = present.flatMap((folder) =>
    findFiles(folder, ['**'], {
      ignore: isInside(folder, target) ? [`${relativePath(folder, target)}/**`] : [],
    }).filter((path) => passes(path, folder) && !isCode(path, folder) && !written.has(path)),
  );
  return [...new Set(found)];
}

/** Each resource with its path in the innermost folder of resources that holds it, or else its name alone. */
export function nameResources(
  values: { readonly resources: readonly string[]; readonly directories: readonly string[]; readonly managed: string },
  context: TaskContext,
): Pair[] {
  const { project, host, report } = context;
  report({ status: 'fresh' });
  const bases = [...foldersOf(values.directories, context), resolve(project.directory, values.managed)];
  bases.sort((a, b) => b.length - a.length);
  const byName = new Map<string, string>();
  const clash = (one: string, other: string, name: string): BuildError =>
    new BuildError(
      `Two resources would both be ${name}: ${showPath(one, host.cwd)} and ${showPath(other, host.cwd)}.`,
      {
        hint: 'Rename one of them, or leave it out with excludeFilter.',
      },
    );
  for (const file of new Set(pathList('resources', values.resources).map((each) => resolve(project.directory, each)))) {
    if (!existsSync(file)) throw new BuildError(`The resource ${showPath(file, host.cwd)} does not exist.`);
    const base = bases.find((folder) => isInside(folder, file));
    const name = base === undefined ? basename(file) : relative(base, file);
    const rival = byName.get(name);
    if (rival !== undefined) throw clash(rival, file, name);
    byName.set(name, file);
  }
  for (const [name, file] of byName) {
    const folder = foldersUpFrom(dirname(name)).find((each) => byName.has(each));
    if (folder !== undefined) throw clash(byName.get(folder) ?? folder, file, `${folder}, as a file and as a folder`);
  }
  return [...byName].map(([name, file]) => [file, name]);
}

/** The default `resourceOutput`: where a resource would be if it were a source at the top of the source folder. */
export function outputFolder(
  values: { readonly compilations: readonly Compilation[]; readonly compiled: CompileResult; readonly root: string },
  { project, report }: TaskContext,
): string {
  report({ status: 'fresh' });
  const { compilations, compiled, root } = values;
  const { options = {}, sources = [] } = compilations.find((each) => each.sources.length > 0) ?? compilations[0] ?? {};
  const { outDir, rootDir } = options;
  for (const source of sources.filter((path) => isInside(root, path))) {
    const scripts = compiled.outputsBySource[source]?.filter((path) => /\.[cm]?jsx?$/.test(path)) ?? [];
    const script = scripts.find((path) => !outDir || isInside(outDir, path));
    if (script) return resolve(script, ...relative(root, source).split(sep).fill('..'));
  }
  if (!outDir) return join(project.directory, 'dist');
  return rootDir && isInside(rootDir, root) && options['noEmit'] !== true
    ? join(outDir, relative(rootDir, root))
    : outDir;
}

/** Each resource that has to be copied, with the path of its copy. */
export async function planCopies(
  values: {
    readonly named: readonly Pair[];
    readonly output: string;
    readonly compiled: CompileResult;
    readonly root: string;
  },
  { project, state, host, report }: TaskContext,
): Promise<Pair[]> {
  report({ status: 'fresh' });
  const { named, compiled, root } = values;
  const output = resolve(project.directory, values.output);
  const show = (path: string): string => showPath(path, host.cwd);
  if (named.length > 0 && !isInside(state.build.root, output)) {
    throw new BuildError(`Resources cannot be copied to ${show(output)}, which is outside the build.`);
  }
  const emitted = new Set(compiled.files);
  const originals = new Set(named.map(([file]) => file));
  const amongSources = isInside(root, output) || isInside(output, root);
  const copies = new Set(amongSources ? await recordedOutputs(state.build, project, 'copyResources') : []);
  return named.flatMap(([file, name]): Pair[] => {
    const copy = join(output, name);
    // The compiler copies the JSON that a source imports.
    if (copy === file || compiled.outputsBySource[file]?.includes(copy)) return [];
    const isTaken =
      originals.has(copy) || (amongSources && !copies.has(copy) && existsSync(copy) && !isSame(file, copy));
    if (!emitted.has(copy) && !isTaken) return [[file, copy]];
    const what = emitted.has(copy) ? 'which the compiler writes' : 'which is no copy of a resource';
    throw new BuildError(`The resource ${show(file)} would replace ${show(copy)}, ${what}.`, {
      hint: 'Rename it, or leave it out with excludeFilter.',
    });
  });
}

const isSame = (one: string, other: string): boolean => hashFile(one) === hashFile(other);
