import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord, relativePath, type RunningTask, type TaskContext, type TaskOutcome } from 'tsbt';
import { taskCache } from '../cache/index.ts';
import { attachedByAgent } from '../distributed/index.ts';
import { watchFiles } from '../watch/index.ts';
import { Audience, tellOfNoRun } from './audience.ts';
import { tellCache } from './cache-reads.ts';
import { checkSuite } from './checks.ts';
import { executeTests, type Failed } from './execution.ts';
import type { DefinedTest, TestCounts } from './keys.ts';
import { Passes } from './passes.ts';
import { selectFiles } from './patterns.ts';
import { addPasses, doubtFile, earlierResults, passesFile } from './records.ts';
import { countResults, hasFailed, showCounts } from './result-text.ts';
import { fileOf } from './rounds.ts';
import { readResults, writeResults } from './stored-results.ts';
import { among, setupDigests, type Suite } from './suite.ts';
import { noTests } from './task-tags.ts';
import { TestRun } from './test-run.ts';
import { runScriptOn } from './whole-script.ts';

/** What the cache keeps of a run of all of a project's tests. */
export interface Tested {
  readonly counts: TestCounts;
  /** The id of its report, and files that hold its passes and its results, for `testQuick` and the listeners. */
  readonly kept?: { readonly id: string; readonly passes: string; readonly results: string };
}

/** What the user asked of `testOnly`, `testQuick` or `coverage`. */
export interface Selection {
  readonly patterns: readonly string[];
  readonly args: readonly string[];
  readonly isQuick?: boolean;
  readonly coverage?: boolean;
}

const allOf = ({ defined, chosen }: Suite): readonly DefinedTest[] => among(defined, chosen.shared ?? chosen.filtered);

/** The body of `test`. */
export async function testAll(suite: Suite, context: TaskContext): Promise<Tested> {
  checkSuite(suite);
  const tests = allOf(suite);
  if (tests.length === 0) {
    const reason = suite.defined.length > 0 ? 'none of its test files is selected' : 'it has no tests';
    context.report({ status: 'fresh', reason });
    if (suite.defined.length === 0 && suite.directories.length > 0 && context.project.aggregates.length === 0)
      context.log.warn(
        `No test files were found${suite.directories.map((each, index) => `${index ? ' or' : ' in'} ${each}/`).join('')}.`,
      );
    return { counts: noTests };
  }
  const { id, counts, results, passes, answers, isPartial } = await executeTests(suite, { tests }, context);
  tellCache([...passes.toTable().answers, ...answers], context);
  rmSync(doubtFile(suite), { force: true });
  taskCache(context).read([doubtFile(suite)]);
  if (isPartial) taskCache(context).discard('a check of all of the tests together was left out');
  if (suite.calls.mustRun) taskCache(context).discard(suite.calls.mustRun);
  const kept = { id, passes: join(context.directory, 'passes.json'), results: join(context.directory, 'results.json') };
  passes.write(kept.passes);
  writeResults(kept.results, results, passes.variables(), context);
  return { counts, kept };
}

const isTested = (value: unknown): value is Tested => isRecord(value) && 'counts' in value;
const isSuite = (values: unknown): values is Suite => isRecord(values) && 'listeners' in values;
const isFailed = (data: unknown): data is Failed =>
  isRecord(data) && Array.isArray(data['results']) && Array.isArray(data['errors']);

/** Does for tests that failed on an agent what their run would have done here, but for the log. */
async function takeFailure(suite: Suite, { results, errors }: Failed, context: TaskContext): Promise<void> {
  const failed = new Set(results.filter(hasFailed).map(({ file }) => relativePath(context.project.directory, file)));
  const none = { earlier: Passes.read(passesFile(suite)), passes: new Passes(), results: [] };
  addPasses(suite, none, (name) => errors.length === 0 && !failed.has(name), context);
  TestRun.of(context).count(countResults(results), false);
  const audience = new Audience(suite, allOf(suite), undefined, context);
  for (const result of results) audience.file(result);
  const failure = await audience.end(results, errors);
  if (failure) context.log.error(failure.message);
}

/** Tells the user and the listeners that no test ran for `test`, if none did. */
export async function afterTesting({ context, values }: RunningTask, { status, result }: TaskOutcome): Promise<void> {
  const sent = attachedByAgent(context);
  if (isFailed(sent) && isSuite(values)) return takeFailure(values, sent, context);
  if (!result.ok || !isTested(result.value) || !isSuite(values)) return;
  const { counts, kept } = result.value;
  if (!kept) return tellOfNoRun(values, undefined, context);
  // An agent's run has shown its log here, but has left nothing else.
  const isAgents = status === 'ran';
  if (TestRun.of(context).hasArrived(context)) return;
  checkSuite(values);
  TestRun.of(context).count(counts, !isAgents);
  if (!isAgents) context.log.info(`Skipped: the tests have already passed on the same inputs (${showCounts(counts)}).`);
  const read = (): ReturnType<typeof readResults> => readResults(kept.results, context);
  if (status !== 'fresh') {
    const restored = { earlier: Passes.read(passesFile(values)), passes: Passes.read(kept.passes), results: read() };
    addPasses(values, restored, () => true, context);
  }
  await tellOfNoRun(values, { tests: allOf(values), id: kept.id, read }, context);
}

/** The tests that patterns select, of those that the filters leave. */
function select(suite: Suite, patterns: readonly string[], context: TaskContext): readonly DefinedTest[] {
  const { project, host } = context;
  const offered = among(suite.defined, suite.chosen.filtered);
  const byFile = new Map(offered.map((test) => [fileOf(test, context), test]));
  const base = { project: project.directory, root: project.buildRoot, cwd: host.cwd };
  const { selected, matched } = selectFiles([...byFile.keys()], patterns, base);
  const names = offered.map(({ name }) => name);
  TestRun.of(context).select(patterns, matched, selected.length, names);
  return among(
    selected.flatMap((file) => byFile.get(file) ?? []),
    suite.chosen.shared,
  );
}

/** The body of `testOnly`, `testQuick` and `coverage`. */
export async function testSelected(suite: Suite, selection: Selection, context: TaskContext): Promise<TestCounts> {
  checkSuite(suite);
  if (suite.calls.leftOut) return (context.report({ status: 'fresh', reason: suite.calls.leftOut }), noTests);
  if (suite.calls.isWhole) return runScriptOn(suite, selection, context);
  const { patterns, args, isQuick, coverage } = selection;
  const { laterLines } = suite.calls;
  if (laterLines.length > 0) context.log.info(`Left out, since only test runs it: ${laterLines.join(' && ')}`);
  const { options, log, report } = context;
  const run = TestRun.of(context);
  const tests = select(suite, patterns, context);
  if (tests.length === 0) {
    report({ status: 'fresh', reason: suite.defined.length > 0 ? 'no test file matches' : 'it has no tests' });
    if (patterns.length === 0 && suite.frameworks.length > 0) await tellOfNoRun(suite, undefined, context);
    return noTests;
  }
  const passes = Passes.read(passesFile(suite));
  await watchFiles(context, () => passes.paths(run.observer));
  if (!isQuick || options.has('force')) return (await executeTests(suite, { tests, args, coverage }, context)).counts;

  const digestOf = await setupDigests(suite, context);
  const reasons = tests.map((test) => passes.reasonToRun(test.name, digestOf(test), run.observer));
  const stale = tests.filter((_, index) => reasons[index] !== undefined);
  const spared = tests.filter((_, index) => reasons[index] === undefined);
  for (const [index, { name }] of tests.entries())
    log.debug(`${name}: ${reasons[index] ?? 'it has passed on the same inputs'}.`);
  run.spare(spared.length);
  const earlier = spared.length > 0 ? earlierResults(spared, suite, context) : undefined;
  if (stale.length === 0) {
    report({ status: 'fresh', reason: 'every test file has passed on the same inputs' });
    await tellOfNoRun(suite, earlier, context);
    return noTests;
  }
  report({ reason: reasons.find(Boolean) });
  // This run may cost them their passes.
  earlier?.read();
  return (await executeTests(suite, { tests: stale, args }, context, earlier)).counts;
}
