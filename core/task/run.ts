import type { State } from '../command/state.ts';
import type { Result } from '../definition/computation.ts';
import type { AnyValues, TaskOptions } from '../definition/recipe.ts';
import type { Position } from '../error/position.ts';
import type { Node } from '../graph/node.ts';
import type { TaskRecord, TaskStatus } from '../host/invocation.ts';
import type { Project } from '../project/project.ts';
import type { TaskContext } from './task-context.ts';

/** One pass over the task graph, in which each task runs at most once. */
export interface Run {
  readonly state: State;
  /** What was asked for. */
  readonly roots: readonly Node[];
  /** Aborts on an interrupt, and on the first failure under `--fail-fast`. */
  readonly signal: AbortSignal;
  /** Every task and `files` input that is known to be needed, inputs first. Dynamic tasks add to it. */
  readonly planned: readonly Node[];
  /** What has become of each scoped key so far. */
  readonly records: readonly TaskRecord[];
  /** On the clock of `performance.now()`. */
  readonly startedAt: number;
  /** How a node ended, once it has. */
  resultOf(node: Node): Result<unknown> | undefined;
  /** The dynamic tasks that have gone on with another. */
  readonly continued: readonly Node[];
  /** What a dynamic task went on with, once it has. */
  continuationOf(node: Node): Node | undefined;
}

/** A task with a body, in a run. */
export interface RunningTask {
  readonly run: Run;
  readonly node: Node;
  /** The scoped key that it belongs to, as shown. Several tasks may make up one key. */
  readonly key: string;
  readonly project: Project;
  /** Where its body was written. */
  readonly position: Position;
  readonly options: TaskOptions;
  /** The values of its inputs. A task that is skipped has none. */
  readonly values: AnyValues;
  readonly context: TaskContext;
  /** What it has reported so far, and `ran` if nothing. */
  readonly status: TaskStatus;
  readonly reason: string | undefined;
  /** For `beforeTask`: if the signal aborts, this task alone is cancelled, and fails with the signal's reason. */
  failOn(signal: AbortSignal): void;
  /**
   * For an `aroundTask` tap: waits for work that is done elsewhere, and lets other tasks have this one's place under the
   * restrictions meanwhile. It ends when the task has a place again.
   */
  whileAway<T>(wait: () => Promise<T>): Promise<T>;
}

/** Chooses what a run does while it goes on. See `State.drive`. */
export interface Driver {
  readonly run: Run;
  /** Runs a node and its inputs, unless they have run already. A failure is given, and not thrown. */
  evaluate(node: Node): Promise<Result<unknown>>;
  /** Runs the inputs of a dynamic task, and gives the task that it goes on with, without running that. */
  unfold(node: Node): Promise<Node>;
}

/** How a task with a body ended. */
export interface TaskOutcome extends TaskRecord {
  readonly result: Result<unknown>;
}
