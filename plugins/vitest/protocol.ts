import type { Environment } from 'tsbt';
import type { TestError, TestFileResult } from '../test/index.ts';
import type { Site } from './sites.ts';

/** What a Vitest process is asked. It gets one request at a time. */
export interface Request {
  readonly site: Site;
  /** Variables to lay over the process's own. */
  readonly env: Environment;
  /** The variables under which the reading of configuration is traced. */
  readonly traceEnv: Environment;
  /** Modules whose text has changed since it last served this site. */
  readonly edited: readonly string[];
  /** The folders of the projects that are asking. */
  readonly folders: readonly string[];
  /** With none, it only lists the test files. */
  readonly run?: RunOrder;
}

/** Which files to run, and how. */
export interface RunOrder {
  readonly files: readonly string[];
  /** How many workers to use, unless the configuration says. */
  readonly workers: number;
  /** Whether to measure coverage if the configuration asks for it. */
  readonly allowsCoverage: boolean;
  /** Whether to keep reporters that write to the terminal, because the user named them just now. */
  readonly keepsReporters: boolean;
  /** The variables under which a global setup is traced. */
  readonly setupTraceEnv: Environment;
  /** Likewise for what plugins read as they transform modules. */
  readonly pluginTraceEnv: Environment;
  /** Options and variables for the workers. */
  readonly nodeOptions: readonly string[];
  readonly env: Environment;
  /** The folder that the workers start in, if it is not the site's. */
  readonly cwd: string | undefined;
  /** The files whose output is wanted as it comes. */
  readonly printing: readonly string[];
}

/** How a request ended. */
export interface Done {
  readonly type: 'done';
  /** The site's test files; at a shared site, only those that were asked about. */
  readonly files: readonly string[];
  /** The configuration files, with what they import by path. */
  readonly configFiles: readonly string[];
  /** The files whose transformed text the process now holds for the site. */
  readonly transformed: readonly string[];
  /** Failures outside any test, each with the file that was running, if that is known. */
  readonly errors: readonly (TestError & { readonly file?: string })[];
  /** Whether the configuration asks for coverage. */
  readonly wantsCoverage: boolean;
  /** Whether tests run where no trace reaches, as in a browser. */
  readonly isUntraced: boolean;
  /** Whether a check of the whole, such as a coverage threshold, may have failed unseen behind the failure of a test. */
  readonly mayHideFailure: boolean;
  /**
   * Whether the process has run code that is not safe to run twice in it, such as a global setup. It then ends as
   * `vitest run` does, and its exit status is a part of the verdict.
   */
  readonly isSpent: boolean;
}

/** What a Vitest process says. */
export type Reply =
  | { readonly type: 'output'; readonly text: string }
  | { readonly type: 'print'; readonly file: string; readonly text: string }
  | { readonly type: 'file'; readonly result: TestFileResult }
  | { readonly type: 'failed'; readonly error: TestError }
  | Done;
