// As much of Jest's API as is used here.
import type { AssertionResult } from '../../toolkit/jest-report.ts';

/** What holds for a whole run. */
export interface GlobalConfig {
  readonly collectCoverage: boolean;
  readonly coverageDirectory: string;
  readonly maxWorkers: number;
  readonly reporters?: readonly (readonly [name: string, options: object])[];
  readonly [option: string]: unknown;
}

/** One of Jest's projects, which need not be one of tsbt's. */
export interface ProjectConfig {
  readonly rootDir: string;
  readonly roots: readonly string[];
  readonly cacheDirectory: string;
  readonly [option: string]: unknown;
}

/** What `readConfigs` gives. */
export interface Configs {
  readonly globalConfig: GlobalConfig;
  readonly configs: readonly ProjectConfig[];
}

/** The command line, parsed. */
export interface Argv {
  readonly projects?: string[];
}

/** The modules `jest-cli` and `@jest/core`. */
export interface JestModules {
  buildArgv(args: string[]): Promise<Argv>;
  runCLI(
    argv: Argv,
    projects: string[],
  ): Promise<{ readonly results: { readonly success: boolean }; readonly globalConfig: GlobalConfig }>;
}

/** A file that has been run. */
export interface JestResult {
  readonly testFilePath: string;
  readonly displayName?: { readonly name: string };
  readonly testResults: readonly AssertionResult[];
  readonly testExecError?: { readonly message?: string };
  readonly failureMessage?: string | null;
  readonly console?: readonly { readonly message: string }[];
  readonly perfStats: { readonly start: number; readonly end: number };
  readonly snapshot: { readonly added: number; readonly updated: number };
}
