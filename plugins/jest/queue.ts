import { availableParallelism } from 'node:os';
import { serveBatch, type Answer, type Batch, type Job } from './batch.ts';
import { serveByCommand } from './command-line.ts';
import { JestProcess } from './jest-process.ts';

/** Each Jest has workers of its own, but starts up on one core. */
const mostBusy = Math.min(4, Math.max(2, Math.floor(availableParallelism() / 2)));
/** How many processes that have listed their files are kept for the run that is likely to follow. */
const mostIdle = 4;
/** How long to wait for the other projects that are about to ask. */
const gatherMs = 5;

interface Waiting {
  readonly job: Job;
  /** Jobs with equal sites can use one process, and with equal orders too, one request. */
  readonly site: string;
  readonly order: string;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/** Gathers the jobs of one run of tasks into batches, and hands those to Jest processes. */
export class JestQueue {
  #waiting: Waiting[] = [];
  readonly #busy = new Set<string>();
  /** By site, the one used last at the end. */
  readonly #idle = new Map<string, JestProcess>();
  readonly #stopping: Promise<void>[] = [];

  /** Settles when the job has been served. */
  submit(job: Job): Promise<Answer> {
    job.context.signal.throwIfAborted();
    const { typedArguments, isParallel, coverage, group } = job.run?.request ?? {};
    const order = JSON.stringify([typedArguments, isParallel, coverage, group]);
    const site = JSON.stringify([job.site, Object.keys(job.site.env), job.jest]);
    return new Promise((resolve, reject) => {
      this.#waiting.push({ job, site, order, resolve, reject });
      setTimeout(() => this.#dispatch(), gatherMs);
    });
  }

  #dispatch(): void {
    for (;;) {
      const free = this.#waiting.filter(({ site }) => !this.#busy.has(site));
      // A process that is there goes first. At one site, listing first lets more projects join the run.
      const next = free.find(({ site }) => this.#idle.has(site)) ?? free[0];
      const first = free.find(({ site, job }) => site === next?.site && !job.run) ?? next;
      const limit = Math.min(mostBusy, Number(first?.job.context.options.value('concurrency') ?? mostBusy));
      if (!first || this.#busy.size >= limit) return;
      // Two tasks of one project may both want a file, and each needs a result of its own.
      const byProject = new Map([[first.job.context.project, first]]);
      for (const each of free) {
        const joins =
          each.site === first.site && each.order === first.order && !byProject.has(each.job.context.project);
        if (joins) byProject.set(each.job.context.project, each);
      }
      const taken = [...byProject.values()];
      this.#waiting = this.#waiting.filter((each) => !taken.includes(each));
      this.#busy.add(first.site);
      void this.#serve(first.site, [first.job, ...taken.slice(1).map(({ job }) => job)])
        .then(
          (answer) => taken.forEach(({ resolve }) => resolve(answer)),
          (error: unknown) => taken.forEach(({ reject }) => reject(error)),
        )
        .then(() => {
          this.#busy.delete(first.site);
          setTimeout(() => this.#dispatch(), gatherMs);
        });
    }
  }

  /** The process that has listed a site's files, unless its configuration has changed since, or else a new one. */
  #take(key: string, { site, jest, setup, context }: Job): JestProcess {
    const warm = this.#idle.get(key);
    this.#idle.delete(key);
    const changes = warm?.state?.changes();
    if (warm && !warm.hasEnded && changes?.edited.length === 0 && !changes.isRearranged) return warm;
    if (warm) this.#stopping.push(warm.stop());
    const trace = setup.trace();
    trace.finish();
    const env = { ...context.host.env, ...site.env, ...setup.environment(site.directory), TSBT_TRACE: '' };
    context.log.debug('Starting Jest.');
    return new JestProcess(site, jest.folder, env, trace.nodeOptions);
  }

  async #serve(key: string, batch: Batch): Promise<Answer> {
    const { signal } = batch[0].context;
    signal.throwIfAborted();
    if (!batch[0].jest.isTested) return serveByCommand(batch);
    const process = this.#take(key, batch[0]);
    const cancel = (): void => void this.#stopping.push(process.stop(signal.reason));
    signal.addEventListener('abort', cancel);
    try {
      const answer = await serveBatch(process, batch);
      signal.throwIfAborted();
      if (!process.hasEnded) this.#idle.set(key, process);
      for (const [oldest, unused] of [...this.#idle].slice(0, -mostIdle)) {
        this.#idle.delete(oldest);
        this.#stopping.push(unused.stop());
      }
      return answer;
    } catch (error) {
      await process.stop();
      throw signal.aborted ? signal.reason : error;
    } finally {
      signal.removeEventListener('abort', cancel);
    }
  }

  /** Ends the processes that are left. */
  async dispose(): Promise<void> {
    await Promise.all([...this.#stopping, ...[...this.#idle.values()].map((process) => process.stop())]);
  }
}
