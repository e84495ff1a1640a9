import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { BuildError, isInside, quoteWord, showPath, type TaskContext } from 'tsbt';
import { recordedOutputs, rescueOutputs, taskCache } from '../cache/index.ts';
import { formatMarkers } from './compiler/format.ts';
import type { Diagnostic, Output } from './compiler/program.ts';
import { emits, outputFolders } from './config/tsconfig.ts';
import { DiagnosticPrinter, toReport } from './diagnostics.ts';
import { deleteOutputs } from './incremental/output-files.ts';
import type { Job, Outcome } from './incremental/job.ts';
import { declarationName } from './incremental/mirror.ts';
import { recompile } from './incremental/recompilation.ts';
import { jobsOf, type CompileInputs } from './jobs.ts';
import type { CompileResult } from './keys.ts';
import { typesFolder } from './possible-outputs.ts';
import { undeclaredSiblings } from './undeclared-siblings.ts';

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

/** The call of `tsc` that would do a job's work. */
function commandLineOf({ compilation: { tsconfig, overrides }, roots }: Job): string {
  const flags = Object.entries(overrides).flatMap(([name, value]) => [
    `--${name}`,
    ...(value === true ? [] : [String(value)]),
  ]);
  return ['tsc', ...flags, ...(tsconfig === undefined ? roots : ['-p', tsconfig])].map(quoteWord).join(' ');
}

/** Beside the sources, the output of a deleted file would go on satisfying its imports. */
async function deleteOrphans(jobs: readonly Job[], context: TaskContext): Promise<void> {
  if (!jobs.some(({ compilation: { options } }) => emits(options) && !options.outDir)) return;
  const { build } = context.state;
  const folders = jobs.flatMap(({ compilation }) => outputFolders(compilation.options));
  const isOrphan = (path: string): boolean => {
    const [, stem, kind] = /^(.*?)\.(?:d\.)?([cm]?)[jt]sx?(\.map)?$/.exec(path) ?? [];
    if (stem === undefined || folders.some((folder) => isInside(folder, path))) return false;
    const origins = [`${stem}.${kind}ts`, `${stem}.tsx`, `${stem}.${kind}js`, `${stem}.jsx`];
    return !origins.some((origin) =>
      /tsx?$/.test(origin) ? existsSync(origin) : jobs.some(({ roots }) => roots.has(origin)),
    );
  };
  const orphans = (await recordedOutputs(build, context.project, 'compile')).filter(isOrphan);
  await rescueOutputs(orphans, context);
  deleteOutputs(orphans, build.root);
}

function resultOf(
  jobs: readonly Job[],
  outcomes: readonly Outcome[],
  origins: ReadonlyMap<string, string>,
  markers: readonly Output[],
): CompileResult {
  const outputs = new Map(outcomes.flatMap((outcome) => (outcome.isWithheld ? [] : [...outcome.outputs])));
  const files = [...new Set([...outputs.keys(), ...markers.map(({ path }) => path)])].sort();
  const outputsBySource: Record<string, string[]> = {};
  for (const path of files) {
    const source = outputs.get(path)?.source;
    if (source !== undefined) (outputsBySource[origins.get(source) ?? source] ??= []).push(path);
  }
  const emitting = jobs.map(({ compilation }) => compilation.options).filter(emits);
  const directories = [...new Set(emitting.flatMap(outputFolders))];
  return { files, directories, outputsBySource, ...(origins.size > 0 && { overlay: Object.fromEntries(origins) }) };
}

/** Writes the declarations of what is laid among the sources, and gives their paths. */
function showToEditors(
  { target, compilations, main }: CompileInputs,
  outcomes: readonly Outcome[],
  context: TaskContext,
): string[] {
  const { directory } = context.project;
  const declarations = outcomes.flatMap((outcome) => [...outcome.declarations]);
  if (target === undefined || declarations.length === 0) return [];
  const types = typesFolder(target);
  const files = declarations.map(([source, content]) => ({
    path: join(types, relative(directory, declarationName(source))),
    content,
  }));
  const isFirst = !existsSync(types);
  const paths = files.map(({ path }) => path);
  taskCache(context).write(files);
  taskCache(context).wrote(paths);
  if (
    isFirst &&
    !main &&
    !compilations.some(({ options }) => options['rootDirs']) &&
    !existsSync(join(directory, 'jsconfig.json'))
  )
    context.log.info('To have editors see the generated sources, run editorConfig once.');
  return paths;
}

/**
 * The body of `compile`.
 * @param owner tells this task from the project's others that compile
 */
export async function compileProject(
  owner: string,
  inputs: CompileInputs,
  context: TaskContext,
): Promise<CompileResult> {
  const { log, host, state, project } = context;
  const { jobs, origins } = jobsOf(owner, inputs, context);
  if (jobs.length === 0 && owner === 'main' && project.aggregates.length === 0) {
    const idle = inputs.compilations.find(({ tsconfig, references }) => tsconfig && references.length === 0)?.tsconfig;
    if (idle) log.warn(`${showPath(idle, host.cwd)} selects no sources.`);
  }
  const markers = jobs.flatMap(({ compilation }) => formatMarkers(compilation, project));
  await deleteOrphans(jobs, context);
  const printer = new DiagnosticPrinter(host.cwd, origins);
  const outcomes: Outcome[] = [];
  const errors: Diagnostic[] = [];
  for (const [index, job] of jobs.entries()) {
    const outcome = await recompile(job, context);
    outcomes.push(outcome);
    const { checked = job.roots.size } = outcome;
    if (checked > 0) log.debug(`$ ${commandLineOf(job)}`);
    log.debug(
      `Checked ${checked} of ${count(job.roots.size, 'source')} with TypeScript ${job.compilation.compiler.version}.`,
    );
    for (const diagnostic of toReport(outcome.findings)) {
      log[diagnostic.isError ? 'error' : 'warn'](printer.print(diagnostic, job.compilation.configFiles));
      if (diagnostic.isError) errors.push(diagnostic);
    }
    const { buildCall } = job.compilation;
    if (errors.length > 0 && (buildCall === undefined || jobs[index + 1]?.compilation.buildCall !== buildCall)) break;
  }

  taskCache(context).write(markers.map(({ path, text }) => ({ path, content: text })));
  const result = resultOf(jobs, outcomes, origins, markers);
  const cache = taskCache(context);
  const written = new Set(result.files);
  for (const { inputs, readAt } of outcomes) {
    const read = [...inputs.local, ...inputs.surroundings]
      .map((path) => origins.get(path) ?? path)
      .filter((path) => !written.has(path));
    // A manifest may still be read while declarations are emitted.
    cache.read(read.filter((path) => !path.endsWith('.d.ts')));
    cache.read(
      read.filter((path) => path.endsWith('.d.ts')),
      readAt,
    );
  }
  const inBuild = result.files.filter((path) => path.startsWith(state.build.root));
  if (inBuild.length < written.size) cache.discard('it writes outside the build');
  cache.wrote(inBuild);
  if (origins.size > 0) for (const path of showToEditors(inputs, outcomes, context)) written.add(path);
  if (errors.length > 0) {
    // The cache deletes obsolete outputs only after a success, but the compiler emits whatever it finds.
    const isComplete = outcomes.length === jobs.length && written.size > 0 && !outcomes.some((each) => each.isWithheld);
    const recorded = isComplete && owner === 'main' ? await recordedOutputs(state.build, project, 'compile') : [];
    const obsolete = recorded.filter((path) => !written.has(path));
    await rescueOutputs(obsolete, context);
    deleteOutputs(obsolete, state.build.root);
    throw new BuildError(`The compiler found ${count(errors.length, 'error')}.`, {
      hint: undeclaredSiblings(errors, context),
    });
  }
  if (outcomes.every(({ checked }) => checked === 0)) {
    context.report({
      status: 'fresh',
      reason: jobs.length === 0 ? 'there are no sources' : 'nothing that it reads has changed',
    });
  }
  return result;
}
