import { existsSync, readFileSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { installation, isRecord, readJson, type TaskContext } from 'tsbt';
import { isInRange, type ReleaseRange } from '../../../toolkit/release-range.ts';
import type { Compilation, TypeScriptInstance } from '../keys.ts';
import { perRun } from '../run-memo.ts';
import { checkerOf } from './checkers.ts';
import { compilerBehind, findProgram } from './installed.ts';
import { nearestCompiler } from './instance.ts';

/** The releases whose API is compared with their `tsc`. */
export const testedReleases: Readonly<Record<'classic' | 'native', ReleaseRange>> = {
  classic: { oldest: [4, 7], newest: [6, 0] },
  native: { oldest: [7, 1], newest: [7, 1] },
};

/** Options that `tsc` acts on by itself, around the compiler's API: they print reports, or write traces. */
const commandLineOptions = `diagnostics explainFiles extendedDiagnostics generateCpuProfile generateTrace
  listEmittedFiles listFiles traceResolution`.split(/\s+/);

/** The module through which a version of TypeScript can be kept resident, if it has one that tsbt is tested with. */
export function apiOf(instance: TypeScriptInstance): { kind: 'native' | 'classic'; module: string } | undefined {
  const { directory, version } = instance;
  if (isInRange(version, testedReleases.classic)) {
    const module = join(directory, 'lib', 'typescript.js');
    return existsSync(module) ? { kind: 'classic', module } : undefined;
  }
  const manifest = isInRange(version, testedReleases.native) && readJson(join(directory, 'package.json'));
  const entry = isRecord(manifest) && isRecord(manifest['exports']) ? manifest['exports']['./async'] : undefined;
  const path = isRecord(entry) ? (entry['import'] ?? entry['default']) : entry;
  return typeof path === 'string' ? { kind: 'native', module: join(directory, path) } : undefined;
}

const knownApi = perRun((key) => apiOf(JSON.parse(key)));

/** The file that holds the code of a `tsc` that is written in JavaScript, if a compilation has plugins for it. */
function codeForPlugins({ compiler, options }: Compilation): string | undefined {
  if (!Array.isArray(options['plugins']) || options['plugins'].length === 0) return undefined;
  return ['_tsc.js', 'tsc.js'].map((name) => join(compiler.directory, 'lib', name)).find((path) => existsSync(path));
}

/** As it is published, `tsc` never looks at `plugins`, which are for editors. ts-patch and its like rewrite it so that it does. */
const loadsPlugins = perRun((file) => readFileSync(file).includes('.plugins'));

/** The files of a compiler that its version does not stand for, since tools patch them. */
export function compilerFiles(compilation: Compilation, context: TaskContext): string[] {
  const api = knownApi(JSON.stringify(compilation.compiler), context);
  return [api?.kind === 'classic' ? api.module : [], codeForPlugins(compilation) ?? []].flat();
}

/** What takes part in a compilation besides TypeScript itself, if anything. Nothing tells which files that reads. */
export function foreignCodeOf(compilation: Compilation, context: TaskContext): string | undefined {
  const { compiler, oddity } = compilation;
  if (compiler.program) return checkerOf(compiler)?.name ?? `the project's own ${basename(compiler.program)}`;
  const code = codeForPlugins(compilation);
  if (code !== undefined && loadsPlugins(code, context)) return 'a plugin of the patched tsc';
  return oddity === '"contentMappers"' ? 'a content mapper' : undefined;
}

/** Why only the compiler's own command line is sure to do a compilation rightly, if that is so. It follows "since". */
export function needOfCommandLine(compilation: Compilation, context: TaskContext): string | undefined {
  const { compiler, options, oddity } = compilation;
  const foreignCode = foreignCodeOf(compilation, context);
  if (foreignCode) return `${foreignCode} takes part`;
  const api = knownApi(JSON.stringify(compiler), context);
  if (!api) return `tsbt is not tested with TypeScript ${compiler.version}`;
  if (oddity) return `its tsconfig has ${oddity}`;
  // The native compiler looks for replacements from its working folder, which all projects share.
  if (api.kind === 'native' && options['libReplacement']) return 'libReplacement is set';
  const option = commandLineOptions.find((name) => options[name]);
  return option && `${option} is set`;
}

/** Whether a script's `tsc` is another than tsbt's own, in a project that has no compiler installed. */
function hasOtherTsc({ directory }: TypeScriptInstance, { host, state, project }: TaskContext): boolean {
  if (existsSync(join(state.build.root, '.pnp.cjs'))) return true;
  const program =
    findProgram(project.directory, 'tsc') ??
    (host.env['PATH'] ?? '')
      .split(delimiter)
      .map((folder) => join(folder, 'tsc'))
      .find((path) => existsSync(path));
  return program !== undefined && compilerBehind(program)?.directory !== directory;
}

/**
 * Why the resident compiler may not stand in for the `tsc` of a script, given the compilations that its calls come to;
 * `undefined` if it may. The reason follows "since".
 */
export function whyNotResident(compilations: readonly Compilation[], context: TaskContext): string | undefined {
  const installed = nearestCompiler(context.project.directory, context);
  const bundled = nearestCompiler(installation.directory, context);
  for (const compilation of compilations) {
    const { compiler } = compilation;
    // Where the build has chosen another compiler, the script as written would not use it.
    if (compiler.directory !== (installed ?? bundled)?.directory) continue;
    if (!installed && hasOtherTsc(compiler, context)) return 'its tsc is not the one that compiles the project';
    const need = needOfCommandLine(compilation, context);
    if (need) return need;
  }
  return undefined;
}
