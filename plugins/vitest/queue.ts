import { availableParallelism } from 'node:os';
import { serveBatch } from './batch.ts';
import { serveByCommand } from './command-line.ts';
import type { Batch, Job, JobAnswer } from './job.ts';
import { VitestProcess } from './vitest-process.ts';

const cores = availableParallelism();
/** A process serves one site at a time, since a site has a folder and variables of its own. Its workers use the cores. */
const mostBusy = Math.max(1, Math.min(4, Math.floor(cores / 2)));
const mostKept = Math.max(2, mostBusy);
/** How long to wait for the other projects that are about to ask. */
const gatherMs = 5;

interface Waiting {
  readonly job: Job;
  readonly launch: string;
  readonly site: string;
}

/** Gathers projects' jobs into batches, and hands those to resident Vitest processes. */
export class VitestQueue {
  #waiting: Waiting[] = [];
  /** The one used last comes last. */
  #processes: VitestProcess[] = [];
  /** The workers that each site that is being served may use. */
  readonly #active = new Map<string, number>();
  readonly #stopping = new Set<Promise<void>>();
  #isWaking = false;

  /** Settles when the job has been served. */
  submit(request: Omit<Job, 'resolve' | 'reject'>): Promise<JobAnswer> {
    const { signal } = request.context;
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const job = { ...request, resolve, reject };
      this.#waiting.push({ job, launch: JSON.stringify(job.launch), site: JSON.stringify(job.site) });
      this.#wake();
    });
  }

  #wake(): void {
    if (this.#isWaking || this.#waiting.length === 0) return;
    this.#isWaking = true;
    setTimeout(() => this.#dispatch(), gatherMs);
  }

  #dispatch(): void {
    this.#isWaking = false;
    for (const { job } of this.#waiting) if (job.context.signal.aborted) job.reject(job.context.signal.reason);
    this.#waiting = this.#waiting.filter(({ job }) => !job.context.signal.aborted);
    for (;;) {
      // Listing first lets more projects join the next run.
      const free = this.#waiting.filter(({ site }) => !this.#active.has(site));
      const first = free.find(({ job }) => !job.run) ?? free[0];
      const limit = Number(first?.job.context.options.value('concurrency') ?? cores);
      const idle = Math.min(limit, cores) - [...this.#active.values()].reduce((sum, each) => sum + each, 0);
      if (!first || this.#active.size >= mostBusy || (this.#active.size > 0 && idle < 2)) return;
      const batch = this.#takeBatch(first);
      const files = batch.reduce((sum, job) => sum + (job.run?.files.length ?? 0), 0);
      const workers = Math.max(1, Math.min(idle, files));
      this.#active.set(first.site, workers);
      void this.#serve(first, batch, workers).finally(() => {
        this.#active.delete(first.site);
        this.#wake();
      });
    }
  }

  /** Takes a job out of the queue, with all that can go to Vitest in the same request. */
  #takeBatch(first: Waiting): Batch {
    // Two tasks of one project may both want a file, and each needs a result of its own.
    const byProject = new Map([[first.job.context.project, first.job]]);
    for (const { job, launch, site } of this.#waiting) {
      const isAlike = launch === first.launch && site === first.site && !job.run === !first.job.run;
      const joins = isAlike && job.context.signal === first.job.context.signal && !byProject.has(job.context.project);
      if (joins) byProject.set(job.context.project, job);
    }
    this.#waiting = this.#waiting.filter(({ job }) => byProject.get(job.context.project) !== job);
    return [first.job, ...[...byProject.values()].slice(1)];
  }

  #retire(process: VitestProcess, reason?: unknown): Promise<void> {
    this.#processes = this.#processes.filter((each) => each !== process);
    const stopped = process.stop(reason).finally(() => this.#stopping.delete(stopped));
    this.#stopping.add(stopped);
    return stopped;
  }

  /** An idle process that is as good as a new one once it has forgotten `edited`, or else a new one. */
  #choose({ launch, site }: Waiting, batch: Batch): { process: VitestProcess; edited: readonly string[] } {
    const idle = this.#processes.filter(({ isBusy, key }) => !isBusy && key === launch);
    const warm = idle.findLast(({ loaded }) => loaded.has(site)) ?? idle.at(-1);
    const isUpgraded = ({ context, setup }: Job): boolean =>
      (warm?.installed.get(context.project.directory) ?? setup.installed.project) !== setup.installed.project;
    const { signal, options } = batch[0].context;
    const [
      {
        setup,
        site: { directory },
      },
    ] = batch;
    const isOfEarlierRun = warm?.startedFor.deref() !== signal;
    const env = warm?.loaded.get(site)?.env;
    const hasOtherEnv = env !== undefined && env !== JSON.stringify(setup.environment(directory));
    const isDistrusted = isOfEarlierRun && (options.has('force') || warm?.hasAskedProgram || hasOtherEnv);
    if (warm && !warm.hasEnded && !isDistrusted && !batch.some(isUpgraded)) {
      // Listing runs no module of the tests.
      const isOnlyListing = !batch[0].run && warm.loaded.has(site) && warm.isConfigured(site);
      const edited = isOnlyListing ? [] : warm.editsAt(site, signal);
      if (edited) return { process: warm, edited };
    }
    if (warm) void this.#retire(warm);
    const spare = this.#processes.length >= mostKept ? this.#processes.find(({ isBusy }) => !isBusy) : undefined;
    if (spare) void this.#retire(spare);
    const trace = batch[0].setup.trace();
    trace.finish();
    batch[0].context.log.debug('Starting Vitest.');
    return { process: new VitestProcess(batch[0].launch, trace.nodeOptions, signal), edited: [] };
  }

  async #serve(first: Waiting, batch: Batch, workers: number): Promise<void> {
    const { signal } = first.job.context;
    let chosen: VitestProcess | undefined;
    const cancel = (): void => void (chosen && this.#retire(chosen, signal.reason));
    signal.addEventListener('abort', cancel);
    try {
      if (!first.job.launch.vitest.isTested) return await serveByCommand(batch);
      const { process, edited } = this.#choose(first, batch);
      chosen = process;
      process.isBusy = true;
      this.#processes = [...this.#processes.filter((each) => each !== process), process];
      for (const { context, setup } of batch) process.installed.set(context.project.directory, setup.installed.project);
      if (await serveBatch(process, batch, edited, workers)) process.isBusy = false;
      else void this.#retire(process);
    } catch (error) {
      if (chosen) await this.#retire(chosen);
      for (const job of batch) job.reject(signal.aborted ? signal.reason : error);
    } finally {
      signal.removeEventListener('abort', cancel);
    }
  }

  /** Ends every process. */
  async dispose(): Promise<void> {
    for (const process of this.#processes) void this.#retire(process);
    await Promise.all(this.#stopping);
  }
}
