import type { Environment, TaskContext } from 'tsbt';
import type { NodeInstance } from '../node/index.ts';

/** One command of a `test` script, without what only launches it, such as `npx` or `cross-env`. */
export interface TestCommand {
  /** The folder of the `package.json` that holds the script. */
  readonly directory: string;
  /** The variables that the command sets for itself. */
  readonly env: Readonly<Record<string, string>>;
  /** The program, then its arguments. Quotes are removed. Globs are expanded as `sh` would, except for `recognizes`. */
  readonly words: readonly string[];
}

/** What some work was seen to depend on. All paths are absolute. */
export interface TestReads {
  /** Code that was run. What decides how it is found and compiled counts too, as do the variables that it names. */
  readonly modules?: readonly string[];
  /** Files that were read, and folders that were looked at. */
  readonly files?: readonly string[];
  /** Files of installed packages that were run or read. Only their contents count. */
  readonly installed?: readonly string[];
  /** Paths that were looked for and not found. */
  readonly absent?: readonly string[];
  /** Folders that were listed. */
  readonly listed?: readonly string[];
  /** Projects of which any file may have been read, each by a path in it. Their dependencies count too. */
  readonly projects?: readonly string[];
  /** More was read than could be seen, so every file of this project and of its dependencies counts. */
  readonly isIncomplete?: boolean;
  /** A trace sets it, beside `isIncomplete`, if what it could not follow was a program and no mere thread. */
  readonly startedProgram?: boolean;
}

/** Records what Node.js processes read. */
export interface TestTrace {
  /** The options to start `node`, or a worker thread, with. */
  readonly nodeOptions: readonly string[];
  /** The variables under which it records. A running process may set them too, and stops when they are empty. */
  readonly env: Environment;
  /**
   * Ends the trace, and gives what each process or thread read. One that runs several test files can tell them apart:
   * what it reads while its variable `TSBT_TRACE_PART` has a value comes separately, with that value as `part`.
   */
  finish(): (TestReads & { readonly part?: string })[];
}

/** The state of some files at one time. */
export interface TestSnapshot {
  /** The files that have been edited since, and whether anything else has changed, as when a file is added or removed. */
  changes(): { readonly edited: readonly string[]; readonly isRearranged: boolean };
}

/** How the build wants the processes of tests started. */
export interface TestFork {
  /** The Node.js to start. */
  readonly node: NodeInstance;
  readonly nodeOptions: readonly string[];
  /** From `envFiles` and `envVars`. They outrank those that a script's command sets; `undefined` removes one. */
  readonly env: Environment;
  /** The folder that tests must run in, if the build has chosen one other than the project's. */
  readonly directory: string | undefined;
}

/** What a framework is told of a project, and what tsbt can do for it. */
export interface TestSetup {
  /** The commands of the project's `test` script that this framework recognised. */
  readonly commands: readonly TestCommand[];
  /** Likewise for the root's script, which may cover the members too. */
  readonly rootCommands: readonly TestCommand[];
  /** The script that tests the project calls another framework and not this one, so a mere dependency on it says nothing. */
  readonly isPassedOver: boolean;
  /** Digests of the project's installed dependencies and of the root's. A warm tool must start again when one changes. */
  readonly installed: { readonly project: string; readonly root: string };
  /** The project's files with a test's name, such as `*.test.ts`, that git does not ignore and `compile` did not write. */
  readonly candidates: readonly string[];
  /** The arguments that `testOptions` has for this framework. In a run, those after `--` follow. */
  readonly arguments: readonly string[];
  /** The folders of a configuration with sources of its own, such as `IntegrationTest`. Files elsewhere are dropped. */
  readonly directories: readonly string[];
  readonly fork: TestFork;
  /** The variables to lay over the user's for a process in a folder: those that a script there gets, and `fork.env`. */
  environment(directory: string): Environment;
  /** Whether a test file that a framework has found, when started in a folder, is this project's and this configuration's. */
  owns(file: string, startedIn: string): boolean;
  /** Starts a trace. */
  trace(): TestTrace;
  /** Notes the state of what was read by work that began at `since`, on the clock of `Date.now()`. */
  snapshot(reads: readonly TestReads[], since: number): TestSnapshot;
}

/** The test files that a framework found. */
export interface TestDiscovery {
  /** Absolute paths. Those that the project does not own are dropped. */
  readonly files: readonly string[];
  /** @deprecated It is not read: a root's script that runs as written sees to the members that have no script. */
  readonly isRunByRoot?: boolean;
  /** What decided the list besides the project's own files, such as a configuration above it. */
  readonly reads?: readonly TestReads[];
}

/** Why a test failed. */
export interface TestError {
  readonly message: string;
  /** The expected and the actual value, side by side. */
  readonly diff?: string;
  /** A stack trace in V8's form, with positions in the sources. */
  readonly stack?: string;
}

/** How one test ended. */
export interface TestResult {
  /** The names of the suites around it, then its own. */
  readonly path: readonly string[];
  readonly status: 'passed' | 'failed' | 'skipped' | 'todo';
  readonly ms: number;
  readonly errors: readonly TestError[];
}

/** How one run of a test file ended. */
export interface TestFileResult {
  readonly file: string;
  /** Tells the runs apart where a file runs more than once, as in two environments. */
  readonly variant?: string;
  readonly tests: readonly TestResult[];
  /** Failures that belong to no one test, such as an import that throws. */
  readonly errors: readonly TestError[];
  /** What it printed. */
  readonly output: string;
  readonly ms: number;
}

/** What a framework is asked to run. */
export interface TestRequest extends TestSetup {
  /** Some or all of the files that it found. */
  readonly files: readonly string[];
  /** Whether those are all of the project's. */
  readonly isComplete: boolean;
  /** The last of `arguments`: what the user wrote after `--`. With any, it may leave files out; else each needs a result. */
  readonly typedArguments: readonly string[];
  /** Whether the files may run side by side. */
  readonly isParallel: boolean;
  /** Whether to measure coverage. Only a framework that has `measuresCoverage` is asked to. */
  readonly coverage: boolean;
  /** The name of the group of `testGrouping` that the files are in. `run` is called once for each. */
  readonly group: string | undefined;
  /** Given when output is wanted as it comes. Call it with what a file prints, and still put all of that in its result. */
  readonly print: ((file: string, text: string) => void) | undefined;
  /** Call it as each file ends. */
  report(result: TestFileResult): void;
  /** Settles once the command's other projects have asked for their tests too, or cannot yet. For running them as one. */
  othersReady(): Promise<void>;
}

/** How a framework's run ended. */
export interface TestOutcome {
  /** Failures that belong to no one file. */
  readonly errors?: readonly TestError[];
  /** What a file's verdict depends on, configuration included. Without it, that is the project and its dependencies. */
  readsOf?(file: string): readonly TestReads[] | undefined;
  /** What the verdict of the whole depends on besides, as a coverage threshold does. */
  readonly reads?: readonly TestReads[];
  /** A check of the whole was left out, so `test` must not take this run for a pass next time. */
  readonly isPartial?: boolean;
}

/** An adapter for a test framework. Append it to `testFrameworks`. */
export interface TestFramework {
  readonly name: string;
  /** Whether `run` heeds `request.coverage`. */
  readonly measuresCoverage?: boolean;
  /** Whether it can stand in for a command of a `test` script. By default, for one whose program is `name`. */
  recognizes?(command: TestCommand): boolean;
  /** Finds the project's test files. The main code has been compiled. */
  discover(setup: TestSetup, context: TaskContext): TestDiscovery | Promise<TestDiscovery>;
  /** Runs test files. Failing tests are reported, not thrown. It must stop when `context.signal` aborts. */
  run(request: TestRequest, context: TaskContext): Promise<TestOutcome | void>;
}
