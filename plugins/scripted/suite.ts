import { join } from 'node:path';
import { BuildError, writeAtomically, type Environment, type Exec, type Logger } from 'tsbt';
import { ProcessPool, serviceIn } from './build-process.ts';
import type { Outcome } from './outcome.ts';
import { describeFailure, headline, junitXml } from './report.ts';
import type { ScriptedTest } from './catalog.ts';
import { runTest, type TestSite } from './test-run.ts';

/** One run of `scripted`. */
export interface Suite {
  readonly tests: readonly ScriptedTest[];
  /** The folder of the project whose tests these are. */
  readonly project: string;
  /** The plugin under test, if the project is one. */
  readonly tarball: string | undefined;
  /** The folder of the tsbt that runs the tests' builds. */
  readonly tsbt: string;
  /** The folder that gets the JUnit XML. */
  readonly reports: string;
  /** Takes the secrets out of a text for that. */
  readonly hide: (text: string) => string;
  readonly bufferLog: boolean;
  readonly batch: boolean;
  readonly instances: number;
  readonly timeoutSeconds: number;
  readonly nodeOptions: readonly string[];
  /** Whether to start no more tests after one has failed. */
  readonly failFast: boolean;
  /** Hears how each test ended. */
  readonly onEnd: (status: Outcome['status']) => void;
}

/** What a run needs from its task. */
export interface SuiteContext {
  readonly host: { readonly cwd: string; readonly env: Environment };
  readonly log: Logger;
  readonly signal: AbortSignal;
  readonly exec: Exec;
}

/** Runs the tests side by side and reports each as it ends. It fails if any of them does. */
export async function runSuite(suite: Suite, context: SuiteContext): Promise<void> {
  const { host, log, signal } = context;
  const pool = new ProcessPool([...suite.nodeOptions, serviceIn(suite.tsbt)], suite.batch);
  const site: TestSite = { ...suite, pool, log, signal, env: host.env, pause: oneAtATime(context) };
  const outcomes: Outcome[] = [];
  const queue = suite.tests.values();
  const work = async (): Promise<void> => {
    for (const test of queue) {
      if (suite.failFast && outcomes.some(({ status }) => status === 'failed')) return;
      const start = performance.now();
      const outcome = { ...(await runTest(test, site)), test, ms: performance.now() - start };
      outcomes.push(outcome);
      suite.onEnd(outcome.status);
      log.info(headline(outcome));
      if (outcome.status === 'failed') log.error(describeFailure(outcome.failure, host.cwd));
      if (outcome.status === 'pending') log.debug(describeFailure(outcome.failure, host.cwd));
    }
  };
  // Every test cleans up before an interrupt is passed on.
  const ends = await Promise.allSettled(Array.from({ length: Math.min(suite.instances, suite.tests.length) }, work));
  await pool.close();
  for (const end of ends) if (end.status === 'rejected') throw end.reason;

  outcomes.sort((a, b) => suite.tests.indexOf(a.test) - suite.tests.indexOf(b.test));
  writeAtomically(join(suite.reports, 'scripted.xml'), junitXml(outcomes, host.cwd, suite.hide));
  const named = (wanted: string): string[] =>
    outcomes.flatMap(({ status, test }) => (status === wanted ? test.id : []));
  const aside = Object.entries({
    pending: named('pending').length,
    disabled: named('disabled').length,
    'not started': suite.tests.length - outcomes.length,
  }).flatMap(([label, count]) => (count > 0 ? `${count} ${label}` : []));
  if (aside.length > 0) log.info(`Not counted: ${aside.join(', ')}.`);
  const failed = named('failed');
  if (failed.length > 0) throw new BuildError('These scripted tests failed:', { hint: failed.join('\n') });
}

/** The prompt is a program of its own because that is how a task gets the user's keyboard, even from a server. */
const prompt = `process.stderr.write(process.argv[1]); process.stdin.once('data', () => process.exit());`;

function oneAtATime({ exec }: SuiteContext): (copy: string) => Promise<void> {
  let turn: Promise<unknown> = Promise.resolve();
  return async (copy) => {
    const question = `Paused in ${copy}\nPress Enter to go on.\n`;
    await (turn = turn.then(() => exec(process.execPath, ['-e', prompt, question], { interactive: true })));
  };
}
