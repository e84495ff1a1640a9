import type { Emission, Output, ProgramParts } from '../compiler/program.ts';
import { isDeclaration } from '../config/source-list.ts';
import { allOf, readSource, type Job, type Memory } from './job.ts';
import { shapeOf, type Shape } from './shape.ts';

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

/** Some files and all that can see them, or nothing if that may be any file. */
async function reachedFrom(
  job: Job,
  last: Memory,
  parts: ProgramParts,
  reshaped: readonly string[],
  wereGlobal: ReadonlyMap<string, boolean>,
): Promise<Set<string> | undefined> {
  const isContained = reshaped.every((path) => (last.shapes.get(path)?.isGlobal ?? wereGlobal.get(path)) === false);
  // Scanned even if it is of no use now, so that next time it is known what each file was.
  await last.graph.scan(last.inputs.local, (path) => readSource(job, path), parts);
  const reached = isContained ? last.graph.reachedFrom(reshaped) : undefined;
  const { jsx, importHelpers } = job.compilation.options;
  // These options import modules that no file names.
  const hasHiddenImports = Boolean(importHelpers) || /^(react-jsx|preserve|react-native)/i.test(String(jsx));
  const isHidden = (path: string): boolean =>
    /jsx-(dev-)?runtime|tslib/.test(path) || (!job.roots.has(path) && reshaped.includes(path));
  return reached && hasHiddenImports && [...reached].some(isHidden) ? undefined : reached;
}

/**
 * Checks and emits the edited files, and those that can see a difference in them. It gives nothing if all must be.
 * The program must have the same files as last time.
 */
export async function compileAffected(
  job: Job,
  last: Memory,
  parts: ProgramParts,
  edited: readonly string[],
): Promise<PartialEmission | undefined> {
  const wereGlobal = last.graph.forget(edited);
  const concernsAll = ({ findings }: Pick<Emission, 'findings'>): boolean =>
    findings.general.length > 0 || findings.declaration.length > 0 || allOf(findings).some(({ span }) => !span);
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
  let emission = sources.length === edited.length ? await compile([...files]) : undefined;
  const shapes = shapesOf(job, emission?.outputs ?? []);
  const undeclared = sources.filter((path) => !shapes.has(path) && (job.roots.has(path) || emitting.has(path)));
  for (const [index, text] of (undeclared.length > 0 ? await parts.declarations(undeclared) : []).entries()) {
    if (text !== undefined) shapes.set(undeclared[index]!, shapeIn(job, undeclared[index]!, text));
  }

  const reshaped = edited.filter((path) => !shapes.has(path) || shapes.get(path)?.hash !== last.shapes.get(path)?.hash);
  if (reshaped.length > 0) {
    const reached = await reachedFrom(job, last, parts, reshaped, wereGlobal);
    if (!reached) return undefined;
    files = new Set([...files, ...reached]);
    const own = last.inputs.local.filter((path) => !isDeclaration(path));
    // In one piece, the whole costs less than most of it does file by file.
    if (own.length > 8 && own.filter((path) => files.has(path)).length > 0.7 * own.length) return undefined;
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
