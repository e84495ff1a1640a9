import { configuration, inputKey, settingKey, taskKey, Test, type Project } from 'tsbt';
import type { TestFramework } from './framework.ts';
import type { TestListener } from './listener.ts';
import type { TestGroup, TestOption } from './options.ts';

/** Tests that run apart from the others, as `it:test`. It extends `Test`, and `itSettings` gives it its tasks. */
export const IntegrationTest = configuration('IntegrationTest', { alias: 'it' }).extend(Test);

/** How many files ran, and how their tests ended. A `test` script's tests are not counted. */
export interface TestCounts {
  readonly files: number;
  readonly failedFiles: number;
  readonly passed: number;
  readonly failed: number;
  readonly skipped: number;
  readonly todo: number;
}

/** A test file, and the framework that runs it. */
export interface DefinedTest {
  /** Its path relative to the project, with forward slashes. */
  readonly name: string;
  /** The name of one of `testFrameworks`. */
  readonly framework: string;
  /** @deprecated It is never set. */
  readonly isRunByRoot?: true;
}

/** Runs all of the project's tests, unless they have passed on the same inputs. */
export const test = taskKey<TestCounts>('test', 'Runs the tests, unless they have passed on the same inputs.');

/** Runs the test files that match patterns. What follows `--` goes to the framework. */
export const testOnly = inputKey<TestCounts>('testOnly', 'Runs the test files that match patterns.');

/** Like `testOnly`, but leaves out the files that have passed with all that they import and read as it is now. */
export const testQuick = inputKey<TestCounts>(
  'testQuick',
  'Runs the test files that have not passed as things now are.',
);

/** Runs all of the project's tests, and has their framework measure which code they ran. It is never skipped. */
export const coverage = taskKey<TestCounts>('coverage', 'Runs the tests, and measures which code they cover.');

/** Arguments for the frameworks, filters, and actions to run before and after the tests. `Tests` makes them. */
export const testOptions = taskKey<readonly TestOption[]>(
  'testOptions',
  'Arguments, filters, setup and cleanup for the tests.',
);

/** Groups of test files that run one group after another, each with options of its own. The other files run last. */
export const testGrouping = taskKey<readonly TestGroup[]>('testGrouping', 'The groups in which test files run.', {
  minor: true,
});

/** Whether a project's test files may run side by side. Other projects' run beside them either way. */
export const parallelExecution = settingKey<boolean>(
  'parallelExecution',
  "Whether a project's test files run side by side.",
);

/** Whether what a test file prints is held until it ends, so that files do not interleave. */
export const logBuffered = settingKey<boolean>('logBuffered', "Whether a test file's output is held until it ends.", {
  minor: true,
});

/** Those that are told how tests end. */
export const testListeners = taskKey<readonly TestListener[]>('testListeners', 'Those that are told how tests end.', {
  minor: true,
});

/** The folders, relative to the project, that hold the tests of a configuration with sources of its own. */
export const testDirectories = settingKey<readonly string[]>(
  'testDirectories',
  "The folders of a test configuration's own sources.",
  { minor: true },
);

/** The frameworks that find and run the project's tests. A file that several of them find goes to the last. */
export const testFrameworks = settingKey<readonly TestFramework[]>(
  'testFrameworks',
  'The frameworks that find and run tests.',
);

/** The project's test files, as its frameworks find them. */
export const definedTests = taskKey<readonly DefinedTest[]>('definedTests', "The project's test files.");

/** Files, folders and globs that every test of the project depends on, besides those that it is seen to read. */
export const testInputs = settingKey<readonly string[]>('testInputs', 'More files that all of the tests depend on.', {
  minor: true,
});

/** Environment variables that every test of the project depends on, besides those that the code it runs names. */
export const testVariables = settingKey<readonly string[]>(
  'testVariables',
  'More environment variables that all of the tests depend on.',
  { minor: true },
);

/**
 * Picks this job's part of a project's test files, which come sorted by name. A `test` script that no framework stands
 * in for comes as one test, `{ name: 'package.json', framework: 'script' }`, and runs only if that is picked.
 */
export type TestShare = (tests: readonly DefinedTest[], project: Project) => readonly DefinedTest[];

/** Narrows `test`, `testOnly` and `testQuick` to a part of the files, as `--shard` does. By default all of them run. */
export const testShare = taskKey<TestShare | undefined>('testShare', 'Picks the test files that this job runs.', {
  minor: true,
});
