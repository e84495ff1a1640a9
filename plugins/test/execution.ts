import { join, resolve } from 'node:path';
import { BuildError, relativePath, showPath, usesColor, writeAtomically, type TaskContext } from 'tsbt';
import { hashFile, hashText } from '../cache/index.ts';
import { watchFiles } from '../watch/index.ts';
import { Evidence, type Answers } from './evidence.ts';
import type { TestError, TestFileResult, TestFramework, TestOutcome, TestReads } from './framework.ts';
import type { DefinedTest, TestCounts } from './keys.ts';
import { Passes } from './passes.ts';
import { countOf, countResults, hasFailed, showCounts, showError, showFailures, showFile } from './result-text.ts';
import { adapterFiles, newObserver, setupFor, type Ground } from './setup.ts';
import { TestRun } from './test-run.ts';

/** All that running a project's tests takes. */
export interface Suite extends Ground {
  readonly tests: readonly DefinedTest[];
  /** The names that `testShare` picks, if it is set. */
  readonly share: readonly string[] | undefined;
  /** The files of `testInputs`, and the values of `testVariables`. */
  readonly inputs: readonly string[];
  readonly variables: readonly (string | undefined)[];
  /** The project's `target`. */
  readonly target: string;
}

/** A run in which nothing failed. */
export interface Success {
  readonly counts: TestCounts;
  /** The passes of this run alone. */
  readonly passes: Passes;
  /** What the verdict of the whole rests on besides. */
  readonly answers: Answers;
  readonly isPartial: boolean;
}

/** Where a project's passes are kept. */
export function passesFile({ target }: Pick<Suite, 'target'>, { state }: TaskContext): string {
  return join(state.build.createTargetFolder(join(target, 'tasks')), 'passed-tests.json');
}

/** A file that is there while a test has failed on inputs on which it had passed. No stored pass of `test` holds then. */
export const doubtFile = ({ target }: Pick<Suite, 'target'>): string => join(target, 'tasks', 'doubted-tests');

/** Gives a digest, for each framework, of what all of a project's tests depend on. */
export function setupDigests(suite: Suite, { state: { build } }: TaskContext): (framework: string) => string {
  const commands = (plan: Suite['rootPlan'], framework: string): unknown =>
    plan?.commands[framework]?.map(({ env, words }) => [env, words]);
  const inputs = suite.inputs.map((file) => [relativePath(build.root, file), hashFile(file)]);
  const shared = hashText(JSON.stringify([process.version, suite.installed, suite.variables, inputs]));
  return (framework) =>
    hashText(JSON.stringify([shared, framework, commands(suite.plan, framework), commands(suite.rootPlan, framework)]));
}

function frameworkOf({ name, framework }: DefinedTest, { frameworks }: Suite): TestFramework {
  const found = frameworks.findLast((each) => each.name === framework);
  if (found) return found;
  throw new BuildError(`definedTests gives ${name} to ${framework}, which is not among testFrameworks.`);
}

function verdictOf(counts: TestCounts, results: readonly TestFileResult[], cwd: string): BuildError {
  const total = counts.passed + counts.failed;
  const failed = results.filter(hasFailed);
  const broken = failed.filter(({ tests }) => !tests.some(({ status }) => status === 'failed')).length;
  const parts = [
    counts.failed > 0 && `${counts.failed} of ${countOf(total, 'test')} failed`,
    broken > 0 && `${countOf(broken, 'test file')} failed outside any test`,
  ].filter(Boolean);
  const names = [...new Set(failed.map(({ file }) => showPath(file, cwd)))];
  const hint = [...names.slice(0, 10), ...(names.length > 10 ? [`and ${names.length - 10} more`] : [])].join('\n');
  return new BuildError(parts.length > 0 ? `${parts.join(', and ')}.` : 'The test run failed outside any test.', {
    hint: hint || undefined,
  });
}

/** Runs some of a project's test files, shows how they ended, and records which passed. It throws if any did not. */
export async function executeTests(
  suite: Suite,
  selected: readonly DefinedTest[],
  args: readonly string[],
  context: TaskContext,
): Promise<Success> {
  const { log, host, options, project, state, signal } = context;
  const run = TestRun.of(context);
  const display = { cwd: host.cwd, root: state.build.root, color: usesColor(host, options) };
  const fileOf = ({ name }: DefinedTest): string => resolve(project.directory, name);
  const results: TestFileResult[] = [];
  const report = (result: TestFileResult): void => {
    results.push(result);
    log[hasFailed(result) ? 'warn' : 'info'](showFile(result, display));
    for (const failure of showFailures(result, display)) log.error(failure);
  };
  const since = Date.now();
  const digestOf = setupDigests(suite, context);
  const frameworks = [...new Set(selected.map((test) => frameworkOf(test, suite)))];
  run.arrive(context);
  const endings = await Promise.allSettled(
    frameworks.map(async (framework): Promise<TestOutcome> => {
      const isOwn = (test: DefinedTest): boolean => test.framework === framework.name;
      const files = selected.filter(isOwn).map(fileOf);
      const isComplete = files.length === suite.tests.filter(isOwn).length;
      const request = { files, isComplete, arguments: args, report, othersReady: () => run.othersReady() };
      return (await framework.run({ ...setupFor(framework, suite, context), ...request }, context)) ?? {};
    }),
  );
  signal.throwIfAborted();
  const outcomes = endings.map((ending) => {
    if (ending.status === 'rejected') throw ending.reason;
    return ending.value;
  });
  const errors: TestError[] = outcomes.flatMap((outcome) => outcome.errors ?? []);
  const resultsOf = (test: DefinedTest): TestFileResult[] =>
    results.filter(({ file }) => resolve(file) === fileOf(test));
  const missing = selected.filter((test) => resultsOf(test).length === 0);
  if (missing.length > 0 && args.length === 0) {
    errors.push({
      message: [
        'These test files did not run to their end:',
        ...missing.map((test) => showPath(fileOf(test), host.cwd)),
      ].join('\n'),
    });
  }
  for (const error of errors) log.error(showError(error, '', undefined, display));

  const readsOf = (test: DefinedTest): TestReads[] => [
    ...(outcomes[frameworks.indexOf(frameworkOf(test, suite))]?.readsOf?.(fileOf(test)) ?? [{ isIncomplete: true }]),
    { modules: [fileOf(test)], files: adapterFiles(state.build) },
  ];
  // What makes a failing test pass may be an edit to any of these.
  await watchFiles(context, () =>
    [...new Set(selected.flatMap(readsOf).flatMap(({ modules = [], files = [] }) => [...modules, ...files]))].filter(
      hashFile,
    ),
  );
  const observer = newObserver(context);
  const evidence = new Evidence(observer, since);
  const passes = new Passes();
  const doubted = new Set<string>();
  // An error that belongs to no file may have come from any of them.
  const isUnexplained = outcomes.some((outcome) => (outcome.errors?.length ?? 0) > 0);
  for (const test of selected) {
    const own = resultsOf(test);
    if (isUnexplained || own.some(hasFailed)) doubted.add(test.name);
    // With arguments, a file may have passed only in part.
    if (doubted.has(test.name) || own.length === 0 || args.length > 0) continue;
    passes.add(test.name, digestOf(test.framework), evidence.answersFor(readsOf(test), project.directory));
  }
  const file = passesFile(suite, context);
  const earlier = Passes.read(file);
  const hadPassed = ({ name, framework }: DefinedTest): boolean =>
    doubted.has(name) && earlier.reasonToRun(name, digestOf(framework), observer) === undefined;
  if (selected.some(hadPassed)) writeAtomically(doubtFile(suite), '');
  const kept = earlier.addAll(passes.toTable());
  const defined = new Set(suite.tests.map(({ name }) => name));
  kept.keep((name) => defined.has(name) && !doubted.has(name));
  kept.write(file);

  const counts = countResults(results);
  run.count(counts, false);
  if (results.length > 0) log.info(`Tests: ${showCounts(counts)}.`);
  if (counts.failedFiles > 0 || errors.length > 0) throw verdictOf(counts, results, host.cwd);
  const answers = evidence.answersFor(
    outcomes.flatMap((outcome) => outcome.reads ?? []),
    project.directory,
  );
  return { counts, passes, answers, isPartial: outcomes.some((outcome) => outcome.isPartial) };
}
