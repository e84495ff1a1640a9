import type { LogEntry, Proceed, Run, RunningTask } from 'tsbt';

/** The part that a run plays: a coordinator's, or an agent's. */
export interface Side {
  /** Wraps the body of a cached task. */
  around(proceed: Proceed, task: RunningTask): Proceed;
  logged?(entry: LogEntry): void;
  end?(): Promise<void>;
}

/** The runs that play one. */
export const sides = new WeakMap<Run, Side>();
