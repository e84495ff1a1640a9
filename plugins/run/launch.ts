import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { Runtime, dependenciesOf, findPackage, RecordingReader, relativePath, showPath } from 'tsbt';
import type { Project, TaskContext } from 'tsbt';
import type { Program } from '../fork/index.ts';
import type { NodeInstance } from '../node/index.ts';
import type { Compilation, CompileResult, OverlayOptions } from '../typescript/index.ts';
import { findModule } from './main-module.ts';

/** What is to be run, and what compiling has made. */
export interface Launch {
  readonly module: string;
  readonly node: NodeInstance;
  readonly compilations: readonly Compilation[] | undefined;
  /** Those of the enclosing configuration. */
  readonly own: readonly Compilation[] | undefined;
  readonly traces: OverlayOptions;
  readonly compiled: CompileResult | undefined;
  readonly overlay: OverlayOptions;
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

/** What Node.js is given for a module: its compiled form where Node.js can run that, and else a form that needs tsx. */
function formOf(
  file: string,
  { compilations = [], compiled }: Launch,
  project: Project,
): { chosen: string; needsLoader: boolean } {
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
    isTypeScript(chosen) ||
    isAliased ||
    (compilation !== undefined && isForBundler(compilation)) ||
    importsSources(project);
  return { chosen, needsLoader };
}

/** The work of `moduleProgram`. */
export function programOf(request: Launch, context: TaskContext): Program {
  const { project, host, report } = context;
  const { directory, manifest } = project;
  const { module, node, compilations = [], own = [], traces } = request;
  report({ status: 'fresh' });
  const all = [...compilations, ...own];
  const sources = all.flatMap((each) => each.sources).map((path) => relativePath(directory, path));
  const file = findModule(module, { directory, cwd: host.cwd, manifest, sources, overlay: request.compiled?.overlay });
  if (isForeignProgram(file)) return { file };
  const { chosen, needsLoader } = formOf(file, request, project);
  const { tsconfig } = all.find((each) => each.sources.includes(chosen)) ?? all[0] ?? {};
  const overlay = isTypeScript(chosen) || importsSources(project) ? request.overlay : undefined;
  const options = [
    '--enable-source-maps',
    ...traces.nodeOptions,
    ...(overlay?.nodeOptions ?? []),
    ...(needsLoader ? ['--import', import.meta.resolve('tsx')] : []),
  ];
  return {
    file: chosen,
    label: showPath(file, host.cwd),
    node: { executable: node.executable, options },
    env: { ...traces.envVars, ...overlay?.envVars, ...(needsLoader && tsconfig && { TSX_TSCONFIG_PATH: tsconfig }) },
  };
}
