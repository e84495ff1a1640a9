import type { Environment } from 'tsbt';
import type { TestError, TestFileResult } from '../test/index.ts';
import type { Site } from './sites.ts';

/** Which files to run, and how. */
export interface RunOrder {
  readonly files: readonly string[];
  /** What the user wrote after `--`. */
  readonly args: readonly string[];
  /** The most workers to use. With none, Jest decides. */
  readonly workers: number | undefined;
  /** Whether to measure coverage: in any case, if the configuration asks for it, or not at all. */
  readonly coverage: 'always' | 'allowed' | 'never';
  /** A folder within Jest's own for coverage. */
  readonly coverageFolder: string;
  /** Whether output is wanted as it comes. */
  readonly prints: boolean;
}

/** What a Jest process is asked. It lists files any number of times, and then runs them once and ends as `jest` does. */
export interface Request {
  readonly site: Site;
  readonly traceEnv: Environment;
  /** With none, it only lists the test files. */
  readonly run?: RunOrder;
}

/** What the configuration turned out to say. */
export interface Configured {
  readonly type: 'configured';
  readonly wantsCoverage: boolean;
  /** Whether it has reporters or a processor of results, which can fail a run. */
  readonly judgesResults: boolean;
  /** The folders in which Jest looks for modules and mocks, and those that it writes to. */
  readonly roots: readonly string[];
  readonly ownFolders: readonly string[];
}

/** What a Jest process says. */
export type Reply =
  | Configured
  | { readonly type: 'file'; readonly result: TestFileResult }
  | { readonly type: 'failed'; readonly error: TestError }
  | { readonly type: 'done'; readonly files: readonly string[]; readonly isSuccess: boolean };
