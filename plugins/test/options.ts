import { BuildError, isRecord, type TaskContext } from 'tsbt';
import type { DefinedTest } from './keys.ts';

/** What `Tests.Setup` and `Tests.Cleanup` run, in tsbt's own process. */
export type TestAction = (context: TaskContext) => unknown;

/** One of `testOptions`. {@link Tests} makes them; a definition with no code can write the first two as they are. */
export type TestOption =
  | { readonly arguments: readonly string[]; readonly framework?: string }
  | { readonly exclude: readonly string[] }
  | { readonly filter: (name: string) => boolean }
  | { readonly setup: TestAction }
  | { readonly cleanup: TestAction };

/** What a group's files are started with, besides what all of the project's are. */
export interface TestGroupOptions {
  /** Laid over the project's `envVars`. */
  readonly envVars?: Readonly<Record<string, string | undefined>>;
  /** Added to the project's `nodeOptions`. */
  readonly nodeOptions?: readonly string[];
  /** In place of the project's `workingDirectory`. */
  readonly workingDirectory?: string;
  /** In place of the project's `parallelExecution`. */
  readonly parallelExecution?: boolean;
}

/** Test files that run together, and at no time beside the project's other files. */
export interface TestGroup extends TestGroupOptions {
  readonly name: string;
  readonly tests: readonly DefinedTest[];
}

/** Makes the values of `testOptions` and `testGrouping`. */
export const Tests = {
  /** Arguments for every framework, or for the one that comes first: an adapter, or a plugin of the same name. */
  Argument: (first: string | { readonly name: string }, ...rest: string[]): TestOption =>
    typeof first === 'string' ? { arguments: [first, ...rest] } : { framework: first.name, arguments: rest },
  /** Keeps the test files whose names pass. A name is a path in the project, with forward slashes. */
  Filter: (filter: (name: string) => boolean): TestOption => ({ filter }),
  /** Leaves out the test files that match patterns, which are written as for `testOnly`. */
  Exclude: (...patterns: string[]): TestOption => ({ exclude: patterns }),
  /** Runs before a project's tests, if any are to run. If it fails, they do not. */
  Setup: (setup: TestAction): TestOption => ({ setup }),
  /** Runs after them, also after a failure, a failed setup or an interrupt. */
  Cleanup: (cleanup: TestAction): TestOption => ({ cleanup }),
  /** One of `testGrouping`. */
  Group: (name: string, tests: readonly DefinedTest[], options: TestGroupOptions = {}): TestGroup => ({
    ...options,
    name,
    tests,
  }),
} as const;

/** Whether a value is a list of strings. */
export const isTextList = (value: unknown): boolean =>
  Array.isArray(value) && value.every((each) => typeof each === 'string');

/** Gives a setting's value back if it is a list of strings. */
export function checkTexts(key: string, value: readonly string[]): readonly string[] {
  if (isTextList(value)) return value;
  throw new BuildError(`${key} must be a list of texts, but is ${JSON.stringify(value)}.`);
}

function isOption(value: unknown): boolean {
  if (!isRecord(value)) return false;
  const [name = '', ...others] = Object.keys(value).filter((each) => each !== 'framework' || !('arguments' in value));
  if (others.length > 0) return false;
  if (name === 'arguments' || name === 'exclude') return isTextList(value[name]);
  return /^(filter|setup|cleanup)$/.test(name) && typeof value[name] === 'function';
}

/** Gives the value of `testOptions` back if it is right. A build definition is not type-checked. */
export function checkOptions(options: readonly TestOption[]): readonly TestOption[] {
  const index = Array.isArray(options) ? options.findIndex((each) => !isOption(each)) : 0;
  if (index < 0) return options;
  const problem = Array.isArray(options)
    ? `Item ${index + 1} of testOptions is no option`
    : 'testOptions must be a list';
  throw new BuildError(`${problem}.`, {
    hint: 'Use Tests.Argument, Filter, Exclude, Setup or Cleanup; with no code, { "arguments": [...] } or { "exclude": [...] }.',
  });
}
