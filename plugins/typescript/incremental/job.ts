import { readFileSync } from 'node:fs';
import { readText } from 'tsbt';
import type { FileMoment, FileWitness } from '../../cache/index.ts';
import type { Diagnostic, Findings, ProgramSpec } from '../compiler/program.ts';
import type { Compilation, OutputTransformer } from '../keys.ts';
import type { ImportGraph } from './import-graph.ts';
import type { Inputs } from './inputs.ts';
import type { Shape } from './shape.ts';

/** A compilation with its sources settled. */
export interface Job {
  readonly compilation: Compilation;
  readonly spec: ProgramSpec;
  readonly roots: ReadonlySet<string>;
  /** The real path of each file that is laid over, by the path at which the compiler sees it. */
  readonly origins: ReadonlyMap<string, string>;
  /** Those of them that are this configuration's own. */
  readonly placed: readonly string[];
  readonly transformers: readonly OutputTransformer[];
}

/** What came of a job. */
export interface Outcome {
  readonly findings: Findings;
  /** Every output, also those that were not written again, with its source. */
  readonly outputs: ReadonlyMap<string, { readonly source: string | undefined; readonly hash: string }>;
  /** The declarations of the job's `placed` files. */
  readonly declarations: ReadonlyMap<string, string>;
  readonly inputs: Inputs;
  /** How many of the program's own files were checked; `undefined` if all were. */
  readonly checked: number | undefined;
  /** Whether errors kept it from writing, so that earlier outputs stand. */
  readonly isWithheld: boolean;
  /** By when the compiler had read the program's files, if it says. */
  readonly readAt: FileMoment | undefined;
}

/** What is remembered of a job's last run. It is small, and does not need the compiler to have kept the program. */
export interface Memory extends Outcome {
  /** Stands for the options, the root files, the compiler and the transformers. Absent if the rest is not to be built on. */
  readonly identity: string | undefined;
  /** Stands for the program's files, in order. */
  readonly fileList: string;
  readonly witness: FileWitness;
  readonly overlay: ProgramSpec['overlay'];
  readonly shapes: ReadonlyMap<string, Shape>;
  readonly graph: ImportGraph;
}

/** The findings of every stage. */
export const allOf = (findings: Findings): Diagnostic[] => Object.values(findings).flat();

const texts = new WeakMap<Job, Map<string, string>>();

/** The text of one of a job's files. It is read once. */
export function readSource(job: Job, path: string): string {
  const known = texts.get(job) ?? new Map<string, string>();
  const text = known.get(path) ?? readNow(job, path);
  texts.set(job, known.set(path, text));
  return text;
}

function readNow({ spec }: Job, path: string): string {
  try {
    const text = spec.overlay[path] ?? readFileSync(path, 'utf8');
    // Plain UTF-8 is read in a third of the time.
    return /^\uFEFF|\0/.test(text) ? readText(path) : text;
  } catch {
    // Deleted since it was compiled, which the next run will see.
    return '';
  }
}
