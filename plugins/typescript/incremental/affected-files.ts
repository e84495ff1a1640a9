import type { TaskContext } from 'tsbt';
import type { Emission, Output, ProgramParts } from '../compiler/program.ts';
import { isDeclaration } from '../config/source-list.ts';
import { allOf, readSource, type Job, type Memory } from './job.ts';
import { isSameShape, parsed, shapeOf, type Shape } from './shape.ts';

/** Part of a program, checked and emitted. */
export interface PartialEmission extends Emission {
  /** How many of the program's own files that was. */
  readonly checked: number;
  readonly files: ReadonlySet<string>;
  /** Of all files, where they are known. */
  readonly shapes: ReadonlyMap<string, Shape>;
}

/** The shapes of the sources whose declarations are among some outputs. */
export function shapesOf(job: Job, outputs: readonly Output[]): Map<string, Shape> {
  const declared = outputs.flatMap(({ path, text, source }) => (source && isDeclaration(path) ? { source, text } : []));
  return new Map(declared.map(({ source, text }) => [source, shapeIn(job, source, text)]));
}

function shapeIn(job: Job, source: string, declarations: string): Shape {
  return shapeOf(declarations, () => readSource(job, source), job.compilation.options['stripInternal'] === true);
}

/** An edit whose effects are to be followed. */
interface Edit {
  readonly job: Job;
  readonly last: Memory;
  readonly parts: ProgramParts;
  readonly context: TaskContext;
}

/**
 * Some files and all that can see them, or nothing if the whole program is to be checked.
 * @param texts what edited files were before, where that is known
 */
async function reachedFrom(
  { job, last, parts, context }: Edit,
  reshaped: readonly string[],
  texts: ReadonlyMap<string, string>,
): Promise<Set<string> | undefined> {
  // Scanned even if it is of no use now, so that next time it is known what each file was.
  await last.graph.scan(job, last.inputs, parts, context);
  const reached = last.graph.reachedFrom(reshaped);
  const own = last.inputs.local.filter((path) => !isDeclaration(path));
  // In one piece, the whole costs less than most of it does file by file.
  if (own.length > 8 && own.filter((path) => reached.has(path)).length > 0.7 * own.length) return undefined;
  const wasGlobal = async (path: string): Promise<boolean> => {
    const shape = last.shapes.get(path);
    const text = texts.get(path) ?? shape?.source ?? shape?.declarations;
    return text === undefined || (await parsed(path, text, parts)).isGlobal;
  };
  const answers = await Promise.all([last.graph.hasGlobal(reached, parts), ...reshaped.map(wasGlobal)]);
  return answers.includes(true) ? undefined : reached;
}

/**
 * Checks and emits the edited files, and those that can see a difference in them. It gives nothing if all must be.
 * The program must have the same files as last time.
 */
export async function compileAffected(edit: Edit, edited: readonly string[]): Promise<PartialEmission | undefined> {
  const { job, last, parts } = edit;
  const texts = last.graph.forget(edited);
  const concernsAll = ({ findings }: Pick<Emission, 'findings'>): boolean =>
    findings.configuration.length + findings.general.length > 0 ||
    findings.declaration.length > 0 ||
    allOf(findings).some(({ span }) => !span);
  if (concernsAll(last) || job.compilation.options['outFile']) return undefined;
  // JavaScript can add to other modules' objects in ways that its declarations do not show.
  if (edited.some((path) => !/\.([cm]?ts|tsx)$/.test(path))) return undefined;
  const emitting = new Set([...last.outputs.values()].map(({ source }) => source));
  const compile = (files: readonly string[]): Promise<Emission> =>
    parts.compile(
      files,
      files.filter((path) => emitting.has(path)),
    );

  // Files with findings are checked again, since their messages may point into the edited ones.
  let files = new Set([...edited, ...allOf(last.findings).flatMap(({ span }) => span?.file ?? [])]);
  const sources = edited.filter((path) => !isDeclaration(path));
  // Asked for now, so that the parser works while the checker does.
  for (const path of sources)
    if (last.shapes.get(path)?.source !== undefined) void parsed(path, readSource(job, path), parts);
  let emission = sources.length === edited.length ? await compile([...files]) : undefined;
  const shapes = shapesOf(job, emission?.outputs ?? []);
  const undeclared = sources.filter((path) => !shapes.has(path) && (job.roots.has(path) || emitting.has(path)));
  for (const [index, text] of (undeclared.length > 0 ? await parts.declarations(undeclared) : []).entries()) {
    if (text !== undefined) shapes.set(undeclared[index]!, shapeIn(job, undeclared[index]!, text));
  }

  const same = await Promise.all(
    edited.map((path) => isSameShape(path, [last.shapes.get(path), shapes.get(path)], parts)),
  );
  const reshaped = edited.filter((_, index) => !same[index]);
  if (reshaped.length > 0) {
    const reached = await reachedFrom(edit, reshaped, texts);
    if (!reached) return undefined;
    files = new Set([...files, ...reached]);
    emission = undefined;
  }
  emission ??= await compile([...files]);
  if (concernsAll(emission)) return undefined;
  const unaffected = [...last.shapes].filter(([path]) => reshaped.length === 0 || !files.has(path));
  return {
    ...emission,
    files,
    checked: [...files].filter((path) => !isDeclaration(path) || job.roots.has(path)).length,
    shapes: new Map([...unaffected, ...shapes, ...shapesOf(job, emission.outputs)]),
  };
}
