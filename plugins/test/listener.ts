import type { Configuration, TaskContext } from 'tsbt';
import type { TestError, TestFileResult } from './framework.ts';
import type { DefinedTest, TestCounts } from './keys.ts';

/** The tests that one task is about, in one project. */
export interface TestStart {
  readonly configuration: Configuration;
  /** The project's `target`. */
  readonly target: string;
  /** The files that were selected, also those that need not run again. */
  readonly tests: readonly DefinedTest[];
  /** None of them will run: all of the results stand from earlier runs. */
  readonly isEarlier: boolean;
}

/** How those tests ended. */
export interface TestReport extends TestStart {
  /** Two reports with one id have the same results, so what was made from the first need not be made again. */
  readonly id: string;
  /** Sorted by file. Earlier results are read from disk when this or `counts` is first asked for. */
  readonly results: readonly TestFileResult[];
  readonly counts: TestCounts;
  /** Failures that belong to no file, such as a setup's, a framework that cannot start, or an interrupt. */
  readonly errors: readonly TestError[];
}

/** Is told of a project's tests, whether they run or their results stand. One that throws fails the task. */
export interface TestListener {
  onStart?(start: TestStart, context: TaskContext): unknown;
  /** A file has ended. `isEarlier` says that the result stands from an earlier run. */
  onFile?(result: TestFileResult & { readonly isEarlier: boolean }, context: TaskContext): unknown;
  /** Follows every `onStart`, however the tests ended. */
  onEnd?(report: TestReport, context: TaskContext): unknown;
}
