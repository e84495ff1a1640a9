import { rmSync } from 'node:fs';
import { join } from 'node:path';
import {
  isRecord,
  relativePath,
  Test,
  withAggregates,
  type RunningTask,
  type TaskContext,
  type TaskOutcome,
} from 'tsbt';
import { hasScript, runScript } from '../scripts/index.ts';
import { watchFiles } from '../watch/index.ts';
import { tellCache } from './cache-reads.ts';
import { taskCache } from '../cache/index.ts';
import { doubtFile, executeTests, passesFile, setupDigests, type Suite } from './execution.ts';
import { testFrameworks, type TestCounts } from './keys.ts';
import { Passes } from './passes.ts';
import { selectFiles } from './patterns.ts';
import { showCounts } from './result-text.ts';
import { noTests } from './tasks.ts';
import { candidatesOf } from './setup.ts';
import { TestRun } from './test-run.ts';

/** What the cache keeps of a run of all of a project's tests. */
export interface Tested {
  readonly counts: TestCounts;
  /** A file that holds the passes, so that `testQuick` has them after a restore. */
  readonly passes?: string;
}

/** What the user asked of `testOnly` or `testQuick`. */
export interface Selection {
  readonly patterns: readonly string[];
  readonly args: readonly string[];
  readonly isQuick: boolean;
}

/** The body of `test`. */
export async function testAll(suite: Suite, context: TaskContext): Promise<Tested> {
  const tests = suite.tests.filter(({ name }) => suite.share?.includes(name) ?? true);
  if (tests.length === 0) {
    context.report({ status: 'fresh', reason: 'it has no tests' });
    if (Object.keys(suite.plan.commands).length > 0 && context.project.aggregates.length === 0)
      context.log.info('No test files were found.');
    return { counts: noTests };
  }
  const { counts, passes, answers, isPartial } = await executeTests(suite, tests, [], context);
  tellCache([...passes.toTable().answers, ...answers], context);
  rmSync(doubtFile(suite), { force: true });
  taskCache(context).read([doubtFile(suite)]);
  if (isPartial) taskCache(context).discard('a check of all of the tests together was left out');
  const file = join(context.directory, 'passes.json');
  passes.write(file);
  return { counts, passes: file };
}

const isTested = (value: unknown): value is Required<Tested> => isRecord(value) && typeof value['passes'] === 'string';

/** Says that the cache has answered for `test`, if it has. */
export function afterTesting({ context, values }: RunningTask, { status, result }: TaskOutcome): void {
  if (!result.ok || !isTested(result.value) || (status !== 'fresh' && status !== 'restored')) return;
  const { counts, passes } = result.value;
  TestRun.of(context).count(counts, true);
  context.log.info(`Skipped: the tests have already passed on the same inputs (${showCounts(counts)}).`);
  if (status !== 'restored') return;
  const file = passesFile({ target: String(values['target']) }, context);
  Passes.read(file).addAll(Passes.read(passes).toTable()).write(file);
}

/** Runs a `test` script, with the test files that the patterns select as its arguments. */
async function runScriptOn(suite: Suite, { patterns, args }: Selection, context: TaskContext): Promise<TestCounts> {
  const { project, state, host } = context;
  const run = TestRun.of(context);
  // The script of an aggregating project is taken to cover the members that have no way to test of their own.
  const covered = withAggregates(project).filter(
    (each) => each !== project && !hasScript(each, 'test') && !state.get(testFrameworks.in(each, Test)).length,
  );
  const files = [
    ...candidatesOf(suite.own, project.directory),
    ...covered.flatMap(({ directory }) => candidatesOf(run.files.tracked(directory), directory)),
  ];
  const { selected, matched } = selectFiles(files, patterns, {
    project: project.directory,
    root: project.buildRoot,
    cwd: host.cwd,
  });
  const nameOf = (file: string): string => relativePath(project.directory, file);
  run.select(patterns, matched, selected.length, files.map(nameOf));
  if (patterns.length > 0 && selected.length === 0) context.report({ status: 'fresh', reason: 'no test file matches' });
  else await runScript('test', context, { args: [...(patterns.length > 0 ? selected.map(nameOf) : []), ...args] });
  return noTests;
}

/** The body of `testOnly` and `testQuick`. */
export async function testSelected(suite: Suite, selection: Selection, context: TaskContext): Promise<TestCounts> {
  if (suite.plan.isWhole) return runScriptOn(suite, selection, context);
  const { patterns, args, isQuick } = selection;
  const { project, host, options, log, report } = context;
  const run = TestRun.of(context);
  const byFile = new Map(suite.tests.map((test) => [join(project.directory, test.name), test]));
  const { selected, matched } = selectFiles([...byFile.keys()], patterns, {
    project: project.directory,
    root: project.buildRoot,
    cwd: host.cwd,
  });
  run.select(
    patterns,
    matched,
    selected.length,
    suite.tests.map(({ name }) => name),
  );
  const tests = selected
    .flatMap((file) => byFile.get(file) ?? [])
    .filter(({ name }) => suite.share?.includes(name) ?? true);
  if (tests.length === 0) {
    report({ status: 'fresh', reason: suite.tests.length > 0 ? 'no test file matches' : 'it has no tests' });
    return noTests;
  }
  const passes = Passes.read(passesFile(suite, context));
  await watchFiles(context, () => passes.paths(run.observer));
  if (!isQuick || options.has('force')) return (await executeTests(suite, tests, args, context)).counts;

  const digestOf = setupDigests(suite, context);
  const reasons = tests.map(({ name, framework }) => passes.reasonToRun(name, digestOf(framework), run.observer));
  const stale = tests.filter((_, index) => reasons[index] !== undefined);
  for (const [index, { name }] of tests.entries())
    log.debug(`${name}: ${reasons[index] ?? 'it has passed on the same inputs'}.`);
  run.spare(tests.length - stale.length);
  if (stale.length === 0) {
    report({ status: 'fresh', reason: 'every test file has passed on the same inputs' });
    return noTests;
  }
  report({ reason: reasons.find(Boolean) });
  return (await executeTests(suite, stale, args, context)).counts;
}
