import type { Node, State } from 'tsbt';
import { trackedFile, type TrackedFile } from './file/tracked-file.ts';
import { codeOf, type Code } from './fingerprint/code.ts';
import { Masker } from './fingerprint/masking.ts';
import { placesOf, type Places } from './fingerprint/places.ts';
import type { Link } from './reason/cause.ts';
import type { RunRecord } from './record/record.ts';

/** What a cached task has ended with, as the tasks that read it see that. */
export type Settled = Pick<RunRecord, 'key' | 'time' | 'outputs'> & {
  readonly valueHash: string;
  readonly outputsHash: string;
  /** What last made its result change. */
  readonly trail: readonly Link[];
};

/** Where the values of nodes come from: a run, or the prediction of one. */
export interface Evaluation {
  valueFor(node: Node): unknown;
  continuationOf(node: Node): Node | undefined;
  /** The state that a file is going to have, if that is not the one on disk. */
  expectedState?(path: string): string | undefined;
}

/** What is known of one pass over the task graph, from which fingerprints are taken. */
export class Survey {
  readonly state: State;
  readonly places: Places;
  readonly masker: Masker;
  readonly evaluation: Evaluation;
  readonly settled = new Map<Node, Settled>();
  /** The hashes of the values of tasks. */
  readonly valueHashes = new Map<Node, string>();
  readonly #code = new Map<string, Code>();
  readonly #owners = new Map<TrackedFile, Node>();

  constructor(state: State, evaluation: Evaluation) {
    this.state = state;
    this.places = placesOf(state.build, state.host.home);
    this.masker = new Masker(state.host.env, this.places);
    this.evaluation = evaluation;
  }

  /** The state of a file. One that has been looked at since the last task with effects is not looked at again. */
  stateOf(file: TrackedFile): string {
    return this.evaluation.expectedState?.(file.path) ?? file.current();
  }

  /** The code of a module and its imports. */
  codeOf(file: string): Code {
    const code = this.#code.get(file) ?? codeOf(this.state.build, file);
    this.#code.set(file, code);
    return code;
  }

  /** Notes how a cached task has ended. */
  settle(node: Node, settled: Settled): void {
    this.settled.set(node, settled);
    for (const { file } of settled.outputs) this.#owners.set(file, node);
  }

  /** The task that has ended with a file among its outputs. */
  ownerOf(file: TrackedFile | string): Node | undefined {
    return this.#owners.get(typeof file === 'string' ? trackedFile(file) : file);
  }
}
