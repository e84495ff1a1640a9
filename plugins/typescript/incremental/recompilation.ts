import { statSync } from 'node:fs';
import { readText, resident, type TaskContext } from 'tsbt';
import { hashFile, hashText } from '../../cache/index.ts';
import { compilerFor } from '../compiler/choice.ts';
import type {
  Diagnostic,
  Emission,
  Findings,
  Output,
  Program,
  ProgramParts,
  ProgramSpec,
} from '../compiler/program.ts';
import { isDeclaration } from '../config/source-list.ts';
import type { Compilation } from '../keys.ts';
import { perRun } from '../run-memo.ts';
import { ImportGraph } from './import-graph.ts';
import { inputsOf, isInstalled, type Inputs } from './inputs.ts';
import { deleteOutputs, writeOutputs } from './output-files.ts';
import { shapeOf, type Shape } from './shape.ts';

/** A compilation with its sources settled. */
export interface Job {
  readonly compilation: Compilation;
  readonly spec: ProgramSpec;
  readonly roots: ReadonlySet<string>;
}

/** What came of a job. */
export interface Outcome {
  readonly findings: Findings;
  /** Every output, also those that were not written again, with its source. */
  readonly outputs: ReadonlyMap<string, { readonly source: string | undefined; readonly hash: string }>;
  readonly inputs: Inputs;
  /** How many of the program's own files were checked; `undefined` if all were. */
  readonly checked: number | undefined;
  /** Whether errors kept it from writing, so that earlier outputs stand. */
  readonly isWithheld: boolean;
}

/** What is remembered of a job's last run. It is small, and does not need the compiler to have kept the program. */
interface Memory extends Outcome {
  readonly identity: string;
  readonly fileList: string;
  readonly hashes: ReadonlyMap<string, string | undefined>;
  readonly shapes: Map<string, Shape>;
  readonly graph: ImportGraph;
}

const memories = (): Map<string, Memory> => resident('typescript compilations', () => new Map<string, Memory>());

/** What is known of a path: the hash of a file, or the time at which a folder's names last changed. */
function stateOf(path: string): string | undefined {
  if (/\.(json|[cm]?[jt]sx?)$/.test(path)) return hashFile(path);
  return String(statSync(path, { throwIfNoEntry: false })?.ctimeMs);
}
const installedState = perRun(stateOf);

const allOf = (findings: Findings): Diagnostic[] => Object.values(findings).flat();
const hasErrors = (findings: Findings): boolean => allOf(findings).some(({ isError }) => isError);

/** One run of a job, which does only what the changes since the last call for. */
class Recompilation {
  readonly #job: Job;
  readonly #context: TaskContext;
  /** Taken before the compiler reads anything, so that an edit during its work shows next time. */
  readonly #hashes = new Map<string, string | undefined>();
  readonly #startedAt = Date.now();
  #shapes = new Map<string, Shape>();
  #graph = new ImportGraph();

  constructor(job: Job, context: TaskContext) {
    this.#job = job;
    this.#context = context;
  }

  async run(): Promise<Outcome> {
    const { compilation, spec, roots } = this.#job;
    const { options, signal, state } = this.#context;
    const identity = hashText(JSON.stringify([spec.config, compilation.options, compilation.compiler]));
    const last = memories().get(spec.id);
    const usable = last?.identity === identity && !options.has('force') && this.#isIntact(last) ? last : undefined;
    for (const path of usable?.inputs.local ?? roots) this.#hash(path);
    const edited = usable?.inputs.local.filter((path) => this.#hash(path) !== usable.hashes.get(path));
    const hadErrors = last !== undefined && hasErrors(last.findings);
    if (usable && edited?.length === 0 && !hadErrors) return { ...usable, checked: 0 };

    const compiler = await compilerFor(compilation.compiler, this.#context);
    const stop = (): void => void compiler.close();
    signal.throwIfAborted();
    signal.addEventListener('abort', stop);
    // Until this run has ended well, the outputs on disk are not those that are remembered.
    if (last) memories().set(spec.id, { ...last, identity: '' });
    try {
      // An import that failed may now succeed, which only a new program would notice.
      const history = { isRepeat: last !== undefined, hadErrors, edited: hadErrors ? undefined : edited };
      const memory = await compiler.withProgram(spec, history, (program) => this.#compile(program, usable, edited));
      const stale = [...(last?.outputs.keys() ?? [])].filter((path) => !memory.outputs.has(path));
      if (!memory.isWithheld)
        deleteOutputs(
          stale.filter((path) => hashFile(path) === last?.outputs.get(path)?.hash),
          state.build.root,
        );
      const isSteady = memory.inputs.local.every((path) => this.#isSteady(path));
      for (const path of memory.inputs.surroundings) this.#hash(path);
      const outputs = memory.isWithheld && last ? last.outputs : memory.outputs;
      memories().set(spec.id, { ...memory, outputs, identity: isSteady && !memory.isWithheld ? identity : '' });
      return memory;
    } finally {
      signal.removeEventListener('abort', stop);
    }
  }

  #look(path: string): string | undefined {
    const generated = this.#job.spec.overlay[path];
    if (generated !== undefined) return hashText(generated);
    return isInstalled(path) && !this.#job.roots.has(path) ? installedState(path, this.#context) : stateOf(path);
  }

  #hash(path: string): string | undefined {
    if (!this.#hashes.has(path)) this.#hashes.set(path, this.#look(path));
    return this.#hashes.get(path);
  }

  /** Whether the compiler is sure to have read what the file's hash stands for. */
  #isSteady(path: string): boolean {
    if (this.#hashes.has(path)) return this.#hashes.get(path) === this.#look(path);
    this.#hash(path);
    return (statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? Infinity) <= this.#startedAt + 1;
  }

  #isIntact({ inputs, hashes, outputs }: Memory): boolean {
    const isSame = inputs.surroundings.every((path) => this.#hash(path) === hashes.get(path));
    return isSame && [...outputs].every(([path, { hash }]) => hashFile(path) === hash);
  }

  #read = (path: string): string => {
    try {
      return this.#job.spec.overlay[path] ?? readText(path);
    } catch {
      // Deleted since it was compiled, which the next run will see.
      return '';
    }
  };

  async #compile(
    program: Program,
    last: Memory | undefined,
    edited: readonly string[] = [],
  ): Promise<Omit<Memory, 'identity'>> {
    const { compilation, roots } = this.#job;
    const fileList = hashText(program.files.join('\0'));
    const base = last?.fileList === fileList ? last : undefined;
    const inputs = base?.inputs ?? inputsOf(compilation, roots, program.files, this.#context);
    if (base) this.#graph = base.graph;
    const some = base && program.parts && (await this.#compileAffected(program.parts, base, edited));
    const { findings, outputs: made } = some ?? (await program.compileAll());
    const isWithheld = compilation.options['noEmitOnError'] === true && hasErrors(findings);
    const outputs = new Map(some ? base.outputs : []);
    for (const { path, text, source } of made) outputs.set(path, { source, hash: hashText(text) });
    if (!isWithheld) writeOutputs(made);
    this.#noteShapes(made);
    const [hashes, shapes, graph] = [this.#hashes, this.#shapes, this.#graph];
    return { findings, outputs, inputs, checked: some?.checked, isWithheld, fileList, hashes, shapes, graph };
  }

  #noteShape(source: string, declarations: string): void {
    const stripsInternal = this.#job.compilation.options['stripInternal'] === true;
    this.#shapes.set(
      source,
      shapeOf(declarations, () => this.#read(source), stripsInternal),
    );
  }

  #noteShapes(outputs: readonly Output[]): void {
    for (const { path, text, source } of outputs) if (source && isDeclaration(path)) this.#noteShape(source, text);
  }

  /** Checks and emits the edited files, and those that can see a difference in them. Gives nothing if all must be. */
  async #compileAffected(
    parts: ProgramParts,
    last: Memory,
    edited: readonly string[],
  ): Promise<(Emission & { checked: number }) | undefined> {
    const { options } = this.#job.compilation;
    const isWhole = last.findings.general.length > 0 || last.findings.declaration.length > 0 || options['outFile'];
    // JavaScript can add to other modules' objects in ways that its declarations do not show.
    if (isWhole || allOf(last.findings).some(({ span }) => !span)) return undefined;
    if (edited.some((path) => !/\.([cm]?ts|tsx)$/.test(path))) return undefined;
    const emitting = new Set([...last.outputs.values()].map(({ source }) => source));
    const compile = async (files: ReadonlySet<string>): Promise<Emission> =>
      parts.compile(
        [...files],
        [...files].filter((path) => emitting.has(path)),
      );

    // Files with findings are checked again, since their messages may point into the edited ones.
    let files = new Set([...edited, ...allOf(last.findings).flatMap(({ span }) => span?.file ?? [])]);
    const sources = edited.filter((path) => !isDeclaration(path));
    let emission = sources.length === edited.length ? await compile(files) : undefined;
    this.#noteShapes(emission?.outputs ?? []);
    const unknown = sources.filter(
      (path) => !this.#shapes.has(path) && (this.#job.roots.has(path) || emitting.has(path)),
    );
    for (const [index, text] of (unknown.length > 0 ? await parts.declarations(unknown) : []).entries()) {
      if (text !== undefined) this.#noteShape(unknown[index]!, text);
    }
    const reshaped = edited.filter(
      (path) => !this.#shapes.has(path) || this.#shapes.get(path)?.hash !== last.shapes.get(path)?.hash,
    );
    if (reshaped.length > 0) {
      const reached = await this.#reachedFrom(reshaped, parts, last);
      if (!reached) return undefined;
      files = new Set([...files, ...reached]);
      const own = last.inputs.local.filter((path) => !isDeclaration(path));
      // In one piece, the whole costs less than most of it does file by file.
      if (own.length > 8 && own.filter((path) => files.has(path)).length > 0.7 * own.length) return undefined;
      emission = undefined;
    }
    emission ??= await compile(files);
    if (emission.findings.general.length > 0 || emission.findings.declaration.length > 0) return undefined;
    for (const [path, shape] of last.shapes)
      if (reshaped.length === 0 ? !this.#shapes.has(path) : !files.has(path)) this.#shapes.set(path, shape);
    return {
      ...emission,
      checked: [...files].filter((path) => !isDeclaration(path) || this.#job.roots.has(path)).length,
    };
  }

  async #reachedFrom(reshaped: readonly string[], parts: ProgramParts, last: Memory): Promise<Set<string> | undefined> {
    const { compilation, roots } = this.#job;
    const wasGlobal = (path: string): boolean | undefined =>
      last.shapes.get(path)?.isGlobal ?? this.#graph.wasGlobal(path, last.hashes.get(path));
    const isContained = reshaped.every((path) => wasGlobal(path) === false);
    // Scanned even if it is of no use now, so that next time it is known what each file was.
    await this.#graph.update(new Map(last.inputs.local.map((path) => [path, this.#hash(path)])), this.#read, parts);
    const { jsx, importHelpers } = compilation.options;
    // These options import modules that no file names.
    const hasHiddenImports = Boolean(importHelpers) || /^(react-jsx|preserve|react-native)/i.test(String(jsx));
    const reached = isContained ? this.#graph.reachedFrom(reshaped) : undefined;
    const isHidden = (path: string): boolean =>
      /jsx-(dev-)?runtime|tslib/.test(path) || (!roots.has(path) && reshaped.includes(path));
    return reached && hasHiddenImports && [...reached].some(isHidden) ? undefined : reached;
  }
}

/** Brings a job's outputs up to date, and gives what the compiler has to say of its sources as they stand. */
export function recompile(job: Job, context: TaskContext): Promise<Outcome> {
  return new Recompilation(job, context).run();
}
