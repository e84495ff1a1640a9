import { inputsOf, walk, type Build, type Node, type State } from 'tsbt';
import { trackedFile, type TrackedFile } from './file/tracked-file.ts';
import { codeOf, type Code } from './fingerprint/code.ts';
import { Masker } from './fingerprint/masking.ts';
import { placesOf, type Places } from './fingerprint/places.ts';
import type { Link } from './reason/cause.ts';
import type { RunRecord } from './record/record.ts';
import { cacheOptionsOf } from './subject.ts';

/** What a cached task has ended with, as the tasks that read it see that. */
export type Settled = Pick<RunRecord, 'key' | 'time' | 'reads' | 'outputs'> & {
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

/** Users' code may write files where no hook tells of it, as in a function given to `update`. */
export const hasUsersCode = (build: Build): boolean => build.modules.size > 0;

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
  readonly #variables = new Map<Node, readonly string[]>();
  readonly #searched = new WeakSet<Node>();
  readonly #byKey = new Map<string, Node>();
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

  /** Like {@link stateOf}, for a file that a task names as an input. */
  inputStateOf(file: TrackedFile): string {
    if (hasUsersCode(this.state.build)) file.look();
    return this.stateOf(file);
  }

  /** Whether each of some files has the state that is given for it. */
  stillHas(states: ReadonlyMap<TrackedFile, string>): boolean {
    let areSame = true;
    // Unlike a loop over the entries, this makes no pair for each.
    states.forEach((was, file) => void (areSame &&= this.stateOf(file) === was));
    return areSame;
  }

  /** The environment variables that a node is computed from, other than through a cached task. */
  variablesBehind(start: Node): readonly string[] {
    const partsOf = (node: Node): Node[] =>
      cacheOptionsOf(node) ? [] : [...inputsOf(node), this.evaluation.continuationOf(node) ?? []].flat();
    const leave = (node: Node): void => {
      const names =
        node.recipe.type === 'env'
          ? [node.recipe.name]
          : partsOf(node).flatMap((part) => this.#variables.get(part) ?? []);
      if (names.length > 0) this.#variables.set(node, [...new Set(names)]);
    };
    walk([start], partsOf, { leave, done: this.#searched });
    return this.#variables.get(start) ?? [];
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
    this.#byKey.set(settled.key, node);
    for (const { file } of settled.outputs) this.#owners.set(file, node);
  }

  /** The cached task that has ended last of those of a scoped key. */
  taskNamed(key: string): Node | undefined {
    return this.#byKey.get(key);
  }

  /** The task that has ended with a file among its outputs. */
  ownerOf(file: TrackedFile | string): Node | undefined {
    return this.#owners.get(typeof file === 'string' ? trackedFile(file) : file);
  }
}
