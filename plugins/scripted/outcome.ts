import type { ScriptedTest } from './catalog.ts';

/** What stopped a test. */
export interface Failure {
  /** The script, or the test's folder where there is none. */
  readonly file: string;
  readonly line?: number;
  /** The line's text. */
  readonly statement?: string;
  readonly reason: string;
  /** What the last command wrote. */
  readonly output?: string;
  /** The copy, left in place to be looked at. */
  readonly keptCopy?: string;
}

/** How a test ended. `pending` is a script of that name that failed, as it was expected to. */
export type Ending =
  { readonly status: 'passed' | 'disabled' } | { readonly status: 'failed' | 'pending'; readonly failure: Failure };

/** A test that has ended. */
export type Outcome = Ending & { readonly test: ScriptedTest; readonly ms: number };
