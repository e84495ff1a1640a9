import { Tags, type Run, type RunningTask } from 'tsbt';
import type { TestCounts } from './keys.ts';

/** The counts of no tests. */
export const noTests: TestCounts = { files: 0, failedFiles: 0, passed: 0, failed: 0, skipped: 0, todo: 0 };

// Frameworks have queues of their own. The two are told apart from other tasks, and from each other, by identity.
/** The tags of the task that runs all of a project's tests. */
export const testingTags = { [Tags.Test]: 1, [Tags.All]: 0 };
/** The tags of a task that runs the tests that patterns select. */
export const selectingTags = { ...testingTags };

/** A run of tasks, as the plugin's hooks see it. */
export interface WatchedRun {
  readonly run: Run;
  readonly running: Set<RunningTask>;
  onEnd?: () => void;
}

/** A task's context has its run's signal, and nothing else of the run. */
export const runsBySignal = new WeakMap<AbortSignal, WatchedRun>();
