import { fileNameFor, quoteWord, relativePath, BuildError, type TaskContext } from 'tsbt';
import { omissionMark } from '../../toolkit/output/held-output.ts';
import type { TestFileResult, TestOutcome, TestReads, TestRequest, TestSetup } from '../test/index.ts';
import { lingerMs, type Ending, type Hearer, type JestProcess } from './jest-process.ts';
import type { Configured, Reply, RunOrder } from './protocol.ts';
import { closingReads, configurationReads, readsByFile } from './reads.ts';
import type { Site } from './sites.ts';
import type { InstalledJest } from './versions.ts';

/** What one project asks of one site. */
export interface Job {
  readonly site: Site;
  readonly jest: InstalledJest;
  readonly setup: TestSetup;
  readonly context: TaskContext;
  /** With none, the site's files are only listed. */
  readonly run?: {
    readonly request: TestRequest;
    readonly files: readonly string[];
    /** All of the site's test files, and the folders of the projects that they lie in. */
    readonly all: readonly string[];
    readonly owners: ReadonlySet<string>;
  };
}

/** What a job gets back. */
export interface Answer {
  /** All of the site's test files, if they were asked for. */
  readonly files: readonly string[];
  /** What the site's configuration depends on. */
  readonly configuration: readonly TestReads[];
  readonly outcome: TestOutcome;
}

/** Jobs for one site that go to Jest as one request. */
export type Batch = readonly [Job, ...Job[]];

/** Passes what a process says to the jobs that it is about. */
class Listener implements Hearer {
  configured: Configured = {
    type: 'configured',
    wantsCoverage: false,
    judgesResults: false,
    roots: [],
    ownFolders: [],
  };
  hasFailure = false;
  /** The last lines that it has written. */
  readonly said: string[] = [];
  readonly #batch: Batch;
  readonly #requests = new Map<string, TestRequest>();
  /** By file, how much of its output has been passed on. All has, once it has ended. */
  readonly #printed = new Map<string, number>();

  constructor(batch: Batch) {
    this.#batch = batch;
    for (const { run } of batch) for (const file of run?.files ?? []) if (run) this.#requests.set(file, run.request);
  }

  reply(reply: Reply): void {
    if (reply.type === 'configured') this.configured = reply;
    if (reply.type === 'file') this.#report(reply.result);
  }

  #report(result: TestFileResult): void {
    const { file, output, errors, tests } = result;
    this.hasFailure ||= errors.length > 0 || tests.some(({ status }) => status === 'failed');
    // A worker's output may come after its result, which then has the rest unless it has lost its start.
    if (!output.startsWith(omissionMark)) {
      this.print(file, output.slice(this.#printed.get(file) ?? 0));
      this.#printed.set(file, Infinity);
    }
    this.#requests.get(file)?.report(result);
  }

  line(text: string): void {
    // What Jest says as it lists, it says again as it runs.
    const [{ context, run }] = this.#batch;
    context.log[run ? 'info' : 'debug'](text);
    if (this.said.push(text) > 30) this.said.shift();
  }

  print(file: string, text: string): void {
    const printed = this.#printed.get(file) ?? 0;
    if (printed === Infinity) return;
    this.#printed.set(file, printed + text.length);
    this.#requests.get(file)?.print?.(file, text);
  }
}

/** Which files a batch runs, and how. */
export function orderFor(batch: Batch, { request, owners }: NonNullable<Job['run']>): RunOrder {
  const { typedArguments: args, isParallel, group = '' } = request;
  const limit = batch[0].context.options.value('concurrency');
  const folders = batch.map(({ context }) => context.project.directory);
  const isWhole =
    batch.every(({ run }) => run?.request.isComplete) && [...owners].every((each) => folders.includes(each));
  // A threshold means nothing for a part of the tests.
  const allowsCoverage = args.length > 0 ? args.some((word) => /^--(collect-?)?coverage/i.test(word)) : isWhole;
  return {
    files: batch.flatMap(({ run }) => run?.files ?? []),
    args,
    workers: !isParallel ? 1 : limit === undefined ? undefined : Number(limit),
    coverage: request.coverage ? 'always' : allowsCoverage ? 'allowed' : 'never',
    coverageFolder: fileNameFor(group),
    prints: batch.some(({ run }) => run?.request.print),
  };
}

/** Why a run failed, where no file's result says. Under `bail`, Jest exits at a failure. */
function faultOf({ answer, fault }: Ending, { hasFailure }: Listener): string | undefined {
  if (answer && fault !== undefined) return `Jest's process ${fault} after the tests had ended. Its output says why.`;
  if (hasFailure) return undefined;
  if (fault !== undefined) return `Jest's process ${fault}.`;
  if (answer?.isSuccess !== false) return undefined;
  return 'Jest failed the run, as it does when coverage is below a threshold. Its output says why.';
}

/** Has a process serve a batch, and gives what each of its jobs gets. */
export async function serveBatch(process: JestProcess, batch: Batch): Promise<Answer> {
  const [{ site, setup, run, context }] = batch;
  const { build } = context.state;
  const since = Date.now();
  const order = run && orderFor(batch, run);
  for (const job of batch) {
    const files = job.run?.files.map((file) => relativePath(site.directory, file)) ?? ['--listTests'];
    job.context.log.debug(`$ ${['jest', ...site.args, ...(order?.args ?? []), ...files].map(quoteWord).join(' ')}`);
  }
  const trace = setup.trace();
  const listener = new Listener(batch);
  const [asked] = await Promise.allSettled([process.ask({ site, traceEnv: trace.env, run: order }, listener)]);
  // Test files have run in it, and may have left anything behind.
  if (run) await process.stop();
  const traces = trace.finish();
  if (asked.status === 'rejected') throw asked.reason;
  const ending = asked.value;
  process.reads.push(...configurationReads(traces, site.directory, build));
  const configuration = [...process.reads];
  if (!run) {
    if (!ending.answer)
      throw new BuildError(`Its process ${ending.fault ?? 'exited with status 0'}.`, {
        hint: listener.said.join('\n'),
      });
    process.state ??= setup.snapshot(configuration, since);
    return { files: ending.answer.files, configuration, outcome: {} };
  }
  const { wantsCoverage, judgesResults } = listener.configured;
  const lacksCoverage = wantsCoverage && order?.coverage === 'never';
  if (lacksCoverage) context.log.info('Coverage is measured only when all of the tests run.');
  if (ending.isLingering) {
    context.log.warn(
      `Jest was still running ${lingerMs / 1000} seconds after its tests, and was ended. Its --detectOpenHandles finds the cause, and --forceExit ends it at once.`,
    );
  }
  // Behind one project's failed test, a check of the whole may have failed for the others too.
  const mayHideFailure = listener.hasFailure && (wantsCoverage || judgesResults || !ending.answer);
  const message = faultOf(ending, listener);
  const readsOf = readsByFile(traces, new Set(run.all), listener.configured, build);
  // A project's own files count anyway, but a threshold at the root is about the other members' too.
  const isAlone = site.directory === context.project.directory && context.project.aggregates.length === 0;
  const outcome = {
    errors: message === undefined ? [] : [{ message }],
    readsOf: (file: string) => [...configuration, ...readsOf(file)],
    reads: [
      ...closingReads(traces, listener.configured, build),
      ...(wantsCoverage && !isAlone ? [{ projects: [site.directory] }] : []),
    ],
    isPartial: lacksCoverage || mayHideFailure || ending.isLingering === true,
  };
  return { files: [], configuration, outcome };
}
