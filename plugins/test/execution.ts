import { BuildError, showPath, toError, type TaskContext } from 'tsbt';
import { endOf, mostHeld } from '../../toolkit/output/held-output.ts';
import { attachToFailure } from '../distributed/index.ts';
import { withActions } from './actions.ts';
import { Audience, type Earlier } from './audience.ts';
import type { TestError, TestFileResult } from './framework.ts';
import type { TestCounts } from './keys.ts';
import { Printer } from './printer.ts';
import { recordRun, type Recorded } from './records.ts';
import { countOf, countResults, hasFailed, showCounts } from './result-text.ts';
import { errorsOf, runRounds, type Order } from './rounds.ts';
import type { Suite } from './suite.ts';
import { TestRun } from './test-run.ts';

/** Once a task's results hold this many characters of output, each further file keeps only its last few lines. */
const mostKept = 4_000_000;
const leastKept = 2000;

/** A run in which nothing failed. */
export interface Success extends Recorded {
  /** That of the report which the listeners got. */
  readonly id: string;
  readonly counts: TestCounts;
  readonly results: readonly TestFileResult[];
  /** A check of the whole was left out, although all of a framework's files ran. */
  readonly isPartial: boolean;
}

/** What is known of a run that failed. */
export interface Failed {
  readonly results: readonly TestFileResult[];
  readonly errors: readonly TestError[];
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

/**
 * Runs some of a project's test files, shows how they ended, and records which passed. It throws if any did not.
 * @param earlier the results of the files that were selected too, but need not run
 */
export async function executeTests(
  suite: Suite,
  order: Order,
  context: TaskContext,
  earlier?: Earlier,
): Promise<Success> {
  const printer = new Printer(suite, context);
  const audience = new Audience(suite, order.tests, earlier, context);
  const results: TestFileResult[] = [];
  const errors: TestError[] = [];
  let kept = 0;
  let verdict: BuildError | undefined;
  const report = (whole: TestFileResult): TestFileResult => {
    printer.file(whole);
    const result = { ...whole, output: endOf(whole.output, kept < mostKept ? mostHeld : leastKept) };
    kept += result.output.length;
    results.push(result);
    audience.file(result);
    return result;
  };
  const work = async (): Promise<Success> => {
    const since = Date.now();
    const parts = await runRounds(suite, order, { report, print: printer.print }, context);
    errors.push(...errorsOf(parts, order, context));
    for (const error of errors) printer.error(error);
    const recorded = await recordRun(suite, order, parts, since, context);
    const counts = countResults(results);
    TestRun.of(context).count(counts, false);
    if (results.length > 0) context.log.info(`Tests: ${showCounts(counts)}.`);
    if (counts.failedFiles > 0 || errors.length > 0) throw (verdict = verdictOf(counts, results, context.host.cwd));
    const isPartial = parts.some(({ isComplete, outcome }) => isComplete && outcome.isPartial);
    return { ...recorded, id: audience.id, counts, results, isPartial };
  };
  await audience.heard();
  const [ending] = await Promise.allSettled([withActions(suite.options, context, work)]);
  if (ending.status === 'rejected' && ending.reason !== verdict)
    errors.push({ message: context.signal.aborted ? 'The tests were interrupted.' : toError(ending.reason).message });
  const failure = await audience.end(results, errors);
  if (ending.status === 'fulfilled' && !failure) return ending.value;
  attachToFailure(context, { results, errors } satisfies Failed);
  if (ending.status === 'rejected' && failure) context.log.error(failure.message);
  throw ending.status === 'rejected' ? ending.reason : failure;
}
