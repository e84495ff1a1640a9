import { join } from 'node:path';
import { resident, type TaskContext } from 'tsbt';
import { FileWitness, hashFile, hashText, taskCache } from '../../cache/index.ts';
import { compilerFor } from '../compiler/choice.ts';
import { nothingFound, type Findings, type Program } from '../compiler/program.ts';
import { foreignCodeOf } from '../compiler/stand-in.ts';
import { compileAffected, shapesOf } from './affected-files.ts';
import { ImportGraph } from './import-graph.ts';
import { inputsAfter, inputsOf } from './inputs.ts';
import { allOf, type Job, type Memory, type Outcome } from './job.ts';
import { declarationsOf } from './mirror.ts';
import { deleteOutputs } from './output-files.ts';

const hasErrors = (findings: Findings): boolean => allOf(findings).some(({ isError }) => isError);

/** The files that have been edited since a run, or nothing if more than that has changed. */
function editsSince({ inputs, witness, outputs, overlay }: Memory, { spec }: Job): string[] | undefined {
  if (inputs.surroundings.some((path) => witness.hasChanged(path))) return undefined;
  // The cache may have restored other outputs meanwhile, or another process written them.
  if ([...outputs].some(([path, { hash }]) => hashFile(path) !== hash)) return undefined;
  return inputs.local.filter((path) =>
    path in overlay ? overlay[path] !== spec.overlay[path] : witness.hasChanged(path),
  );
}

async function compile(
  job: Job,
  program: Program,
  last: (Memory & { readonly edited: readonly string[] }) | undefined,
  context: TaskContext,
): Promise<Omit<Memory, 'identity' | 'witness' | 'overlay'>> {
  const { compilation } = job;
  const fileList = hashText(program.files.join('\0'));
  const base = last?.fileList === fileList ? last : undefined;
  const some =
    base && program.parts && (await compileAffected({ job, last: base, parts: program.parts, context }, base.edited));
  const { findings: found, outputs: made } = some ?? (await program.compileAll());
  // Of a file that only gathers references, `tsc -b` makes no program.
  const isSolution = job.roots.size === 0 && compilation.references.length > 0;
  const findings = isSolution ? { ...nothingFound, configuration: found.configuration } : found;
  const isWithheld = compilation.options['noEmitOnError'] === true && hasErrors(findings);
  const isRewritten = !isWithheld && (job.origins.size > 0 || job.transformers.length > 0);
  const final = isRewritten ? await (await import('./rewriting.ts')).rewriteOutputs(job, made, context) : made;
  if (!isWithheld) taskCache(context).write(final.map(({ path, text }) => ({ path, content: text })));
  const outputs = new Map(some ? base.outputs : []);
  for (const { path, text, source } of final) outputs.set(path, { source, hash: hashText(text) });
  const all = new Set(job.placed.length > 0 ? program.files : []);
  const stale = job.placed.filter((path) => some?.files.has(path) ?? all.has(path));
  const renewed = stale.length > 0 ? await declarationsOf(job, stale, made, program.parts) : [];
  const declarations = new Map([...(last?.declarations ?? []), ...renewed]);
  const inputs = base
    ? await inputsAfter(base.inputs, base.edited, job, program.files, context)
    : await inputsOf(job, program.files, context);
  const shapes = some?.shapes ?? shapesOf(job, made);
  const graph = base?.graph ?? new ImportGraph();
  return {
    findings,
    outputs,
    declarations,
    inputs,
    checked: some?.checked,
    isWithheld,
    readAt: program.readAt,
    fileList,
    shapes,
    graph,
  };
}

/** Brings a job's outputs up to date, and gives what the compiler has to say of its sources as they stand. */
export async function recompile(job: Job, context: TaskContext): Promise<Outcome> {
  const { compilation, spec, roots } = job;
  const { options, signal, state } = context;
  const memories = resident('typescript compilations', () => new Map<string, Memory>());
  const rewriting = [[...job.origins], job.transformers.map((each) => each.identity)];
  const identity = hashText(JSON.stringify([spec.config, compilation.options, compilation.compiler, rewriting]));
  const last = memories.get(spec.id);
  const foreignCode = foreignCodeOf(compilation, context);
  if (foreignCode) taskCache(context).discard(`${foreignCode} may read any file`);
  const buildsOnLast = last?.identity === identity && !options.has('force') && !foreignCode;
  const edited = buildsOnLast ? editsSince(last, job) : undefined;
  const usable = last && edited && { ...last, edited };
  const hadErrors = last !== undefined && hasErrors(last.findings);
  if (usable?.edited.length === 0 && !hadErrors) return { ...usable, checked: 0, readAt: undefined };

  // What is about to be compiled again has to be looked at first, or its edits would seem to have come later.
  if (last && !usable) for (const path of [...roots, ...last.inputs.local, ...last.inputs.surroundings]) hashFile(path);
  // Likewise the configuration of a project that has only just been made.
  if (!last)
    for (const path of [...compilation.configFiles, join(context.project.directory, 'package.json')]) hashFile(path);
  const witness = new FileWitness();
  const compiler = await compilerFor(job, context);
  const stop = (): void => void compiler.close();
  signal.throwIfAborted();
  signal.addEventListener('abort', stop);
  // Until this run has ended well, the outputs on disk are not those that are remembered.
  if (last) memories.set(spec.id, { ...last, identity: undefined });
  // An import that failed may now succeed, which only a new program would notice.
  const history = { isRepeat: last !== undefined, hadErrors, edited: hadErrors ? undefined : edited };
  const result = await compiler
    .withProgram(spec, history, (program) => compile(job, program, usable, context))
    .finally(() => signal.removeEventListener('abort', stop));
  if (result.isWithheld) {
    const memory = { ...result, outputs: last?.outputs ?? new Map(), identity: undefined, witness, overlay: {} };
    memories.set(spec.id, memory);
    return result;
  }

  const obsolete = [...(last?.outputs ?? [])].filter(
    ([path, { hash }]) => !result.outputs.has(path) && hashFile(path) === hash,
  );
  deleteOutputs(
    obsolete.map(([path]) => path),
    state.build.root,
  );
  witness.note([...result.inputs.local, ...result.inputs.surroundings]);
  memories.set(spec.id, { ...result, identity, witness, overlay: spec.overlay });
  return result;
}
