import type { Host } from './host.ts';
import type { Options } from './options.ts';

/** How a task ended. `fresh` and `restored` mean that it had no work to do, or took its result from a cache. */
export type TaskStatus = 'ran' | 'fresh' | 'restored' | 'failed' | 'skipped';

/** What became of one scoped key in one run. */
export interface TaskRecord {
  /** As it is shown: `app/Compile/compile`. */
  readonly key: string;
  readonly status: TaskStatus;
  readonly ms: number;
  /** Why it has that status, if anything said. */
  readonly reason: string | undefined;
  /** When it started, on the clock of `performance.now()`. */
  readonly startedAt: number;
}

/** One start of tsbt. A server has several at once, so a plugin keeps what belongs to one in a `WeakMap` by it. */
export interface Invocation {
  readonly host: Host;
  readonly options: Options;
  /** On the clock of `performance.now()`. */
  readonly startedAt: number;
}
