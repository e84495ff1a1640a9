import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { relative } from 'node:path';
import { BuildError, Runtime, dependenciesOf, findPackage, RecordingReader, relativePath } from 'tsbt';
import type { Project, TaskContext } from 'tsbt';
import type { Compilation, CompileResult } from '../typescript/index.ts';
import { discoverMain, findModule, noMainHint } from './main-module.ts';

/** What is to be run, and what compiling has made. */
export interface Launch {
  readonly module: string | undefined;
  readonly args: readonly string[];
  readonly compilations: readonly Compilation[] | undefined;
  readonly compiled: CompileResult | undefined;
}

const isTypeScript = (file: string): boolean => /(?<!\.d)\.(?:[cm]?ts|tsx)$/.test(file);
const isJavaScript = (file: string): boolean => /\.[cm]?js$/.test(file);

/** Whether a file names an interpreter of its own, as a package's command may. */
function isForeignProgram(file: string): boolean {
  if (isTypeScript(file) || isJavaScript(file)) return false;
  const start = Buffer.alloc(200);
  const descriptor = openSync(file, 'r');
  try {
    return /^#!(?!.*\bnode\b)/.test(start.toString('utf8', 0, readSync(descriptor, start)));
  } finally {
    closeSync(descriptor);
  }
}

/** The compiler leaves an alias from `paths` in its output, where Node.js finds it only if it is also a package. */
function usesAliases({ options }: Compilation, outputs: readonly string[], { directory }: Project): boolean {
  const prefixes = Object.keys(options['paths'] ?? {})
    .filter((pattern) => {
      const name = /^(?:@[^/*]+\/)?[^/*]+/.exec(pattern)?.[0];
      return !(name && findPackage(new RecordingReader(), directory, name));
    })
    .map((pattern) => pattern.replace(/\*.*/, ''));
  if (prefixes.length === 0) return false;
  return outputs.filter(isJavaScript).some((file) => {
    const imports = readFileSync(file, 'utf8').matchAll(/\b(?:from|import|require)[\s(]*['"]([^.'"][^'"]*)/g);
    return [...imports].some(([, specifier = '']) => prefixes.some((prefix) => specifier.startsWith(prefix)));
  });
}

/** Output that is meant for a bundler may leave the extensions out of its imports. */
function isForBundler({ tsconfig, options }: Compilation): boolean {
  return tsconfig !== undefined && /^(?:es|preserve)/i.test(String(options['module'] ?? 'esnext'));
}

function importsSources(project: Project): boolean {
  return dependenciesOf(project, { configuration: Runtime }).some(({ project: { manifest } }) =>
    JSON.stringify([manifest?.['main'], manifest?.['exports']]).split('"').some(isTypeScript),
  );
}

/** Node.js's arguments for a module: its compiled form where Node.js can run that, and else through tsx. */
function nodeArguments(file: string, { compilations = [], compiled }: Launch, project: Project): string[] {
  const pairs = Object.entries(compiled?.outputsBySource ?? {});
  const [source, outputs = []] = pairs.find(([each, outputs]) => each === file || outputs.includes(file)) ?? [];
  const compilation = compilations.find(({ sources }) => sources.includes(source ?? file));
  const output = source === file ? outputs.find(isJavaScript) : file;
  const isAliased =
    compilation !== undefined &&
    usesAliases(
      compilation,
      pairs.flatMap(([, files]) => files),
      project,
    );
  const chosen = (isAliased ? source : output) ?? file;
  const needsLoader =
    isTypeScript(chosen) || isAliased || (compilation && isForBundler(compilation)) || importsSources(project);
  return ['--enable-source-maps', ...(needsLoader ? ['--import', import.meta.resolve('tsx')] : []), chosen];
}

/** The work of `run` and `runMain`. It ends when the program does, and fails with the program's exit status. */
export async function launch(request: Launch, { project, state, host, exec }: TaskContext): Promise<void> {
  const { directory, manifest } = project;
  const { module, args, compilations = [] } = request;
  if (module === undefined) {
    const runnable = state.build.projects.filter(
      (each) => each !== project && discoverMain(each.directory, each.manifest),
    );
    const programs = runnable.filter((each) => discoverMain(each.directory, { ...each.manifest, main: undefined }));
    const ids = (programs.length > 0 ? programs : runnable).map(({ id }) => id);
    throw new BuildError(`${project.id} has no main module.`, { hint: noMainHint(manifest, ids) });
  }
  if (typeof module !== 'string') throw new BuildError(`mainModule must be a path, but is ${JSON.stringify(module)}.`);
  const sources = compilations.flatMap((each) => each.sources).map((path) => relativePath(directory, path));
  const file = findModule(module, { directory, cwd: host.cwd, manifest, sources });
  const [command = '', ...before] = isForeignProgram(file)
    ? [file]
    : [process.execPath, ...nodeArguments(file, request, project)];
  const tsconfig = before.includes('--import') ? compilations[0]?.tsconfig : undefined;
  await exec(command, [...before, ...args], {
    interactive: true,
    label: relative(host.cwd, file),
    env: { INIT_CWD: host.cwd, ...(tsconfig && { TSX_TSCONFIG_PATH: tsconfig }) },
  });
}
