import { showPath } from 'tsbt';
import { labelled, LineSplitter } from '../../toolkit/output/lines.ts';
import type { TestError, TestFileResult } from '../test/index.ts';
import type { Batch, Job } from './job.ts';
import type { Done, Reply } from './protocol.ts';

/** Passes a process's replies to the jobs that they are about. */
export class Listener {
  readonly #batch: Batch;
  readonly #jobs = new Map<string, Job>();
  readonly #ended = new Set<string>();
  readonly #failed = new Set<Job>();
  readonly #lines = new LineSplitter();

  constructor(batch: Batch) {
    this.#batch = batch;
    for (const job of batch) for (const file of job.run?.files ?? []) this.#jobs.set(file, job);
  }

  hear(reply: Reply): void {
    if (reply.type === 'file') this.#report(reply.result);
    if (reply.type === 'print') this.#print(reply.file, reply.text);
    if (reply.type !== 'output') return;
    const lines = this.#lines.take(reply.text);
    if (lines.some((line) => line.trim())) this.#batch[0].context.log.info(lines.join('\n'));
  }

  flush(): void {
    this.hear({ type: 'output', text: '\n' });
  }

  /** Output that was not asked for as it comes is what a file had too much of to hold. */
  #print(file: string, text: string): void {
    const { run, context } = this.#jobs.get(file) ?? this.#batch[0];
    if (run?.request.print) run.request.print(file, text);
    else context.log.info(labelled(showPath(file, context.host.cwd), text.trimEnd().split('\n')));
  }

  #report(result: TestFileResult): void {
    const job = this.#jobs.get(result.file);
    if (!job) return;
    job.run?.request.report(result);
    this.#ended.add(result.file);
    if (result.errors.length > 0 || result.tests.some(({ status }) => status === 'failed')) this.#failed.add(job);
    // The task's failure is what stops the others, so it cannot wait for them.
    if (job.context.options.has('fail-fast') && this.#failed.has(job) && this.#hasEnded(job)) {
      job.resolve({ files: [], configuration: [], outcome: {} });
    }
  }

  #hasEnded(job: Job): boolean {
    return job.run?.files.every((file) => this.#ended.has(file)) ?? true;
  }

  /** The errors that are a job's. One that names no file is that of a worker that died, if any did, and else everyone's. */
  errorsOf(job: Job, errors: Done['errors']): TestError[] {
    const isSuspect = !this.#hasEnded(job) || this.#batch.every((each) => this.#hasEnded(each));
    return errors.filter(({ file = '' }) => (this.#jobs.has(file) ? this.#jobs.get(file) === job : isSuspect));
  }
}
