import type { Build, Node, Proceed, Project, Run, RunningTask } from 'tsbt';
import type { FileTime } from './file/stamp.ts';
import { sweeper } from './file/sweep.ts';
import { beginEra, readCount } from './file/tracked-file.ts';
import { takeFingerprint } from './fingerprint/fingerprint.ts';
import type { Masked } from './fingerprint/masking.ts';
import { copyValue, decodeValue } from './fingerprint/value-encoding.ts';
import { checkOutputs } from './output/claims.ts';
import { isFresh, type Standing, type Usable } from './reason/difference.ts';
import { withPostProcessing } from './record/post-processing.ts';
import { readRecord, writeRecord } from './record/record-file.ts';
import type { Product, RunRecord } from './record/record.ts';
import { TaskLock } from './record/task-lock.ts';
import type { Delegate } from './shared/delegation.ts';
import type { Exchange } from './shared/exchange.ts';
import { StoreAccess } from './store/store-access.ts';
import { lastRunOf, subjectOf, type Subject } from './subject.ts';
import { hasUsersCode, Survey } from './survey.ts';
import { dependedOn } from './task-cache.ts';
import { Update } from './update.ts';

/** Products as this machine sees them. A record is read anew when the places change, so these never go stale. */
const products = new WeakMap<Masked, { readonly value: unknown; readonly log: Product['log'] }>();

/** Starts looking at the files that a run is likely to ask about. */
export function lookAhead(build: Build): void {
  if (!hasUsersCode(build)) sweeper.start();
}

/** The cache's part in one run of tasks. */
export class Session {
  readonly #survey: Survey;
  readonly #locks = new Set<TaskLock>();
  /** Records that are right, but lack the stamps that would spare the next process from reading their files. */
  readonly #unstamped = new Map<string, RunRecord>();
  /** By project, when its first script that is not cached started. */
  readonly #scripts = new Map<Project, FileTime>();
  #freshInARow = 0;
  #access: StoreAccess | undefined;
  #exchange: Exchange | undefined;

  constructor(run: Run) {
    const valueFor = (node: Node): unknown => {
      const result = run.resultOf(node);
      return result?.ok ? result.value : undefined;
    };
    this.#survey = new Survey(run.state, { valueFor, continuationOf: (node) => run.continuationOf(node) });
  }

  /** See `cacheExchange`. */
  async exchange(): Promise<Exchange> {
    const { Exchange } = await import('./shared/exchange.ts');
    return (this.#exchange ??= new Exchange(this.#survey, (this.#access ??= new StoreAccess(this.#survey.state))));
  }

  /** Gives the value of a task with `options.cache`: as it was, from the store, or from `proceed`. */
  async runCached(task: RunningTask, proceed: Proceed): Promise<unknown> {
    const { state, places } = this.#survey;
    const subject = subjectOf(state.build, places, task.node);
    const readsBefore = readCount();
    let standing = this.#standingOf(subject, task);
    this.#exchange?.note(task, () => standing);
    dependedOn.set(task, () => {
      const reads = readRecord(subject.recordFile, places)?.reads.keys() ?? [];
      return [...standing.fingerprint.files.keys(), ...reads].map(({ path }) => path);
    });
    if (isFresh(standing)) {
      // One fresh task after another is a sign that many more will be.
      if (++this.#freshInARow > 1) lookAhead(state.build);
      if (readCount() !== readsBefore) this.#unstamped.set(subject.recordFile, standing.last);
      return this.#repeat(task, subject, standing.last);
    }
    this.#freshInARow = 0;
    const access = (this.#access ??= new StoreAccess(state));
    const lock = this.#lockFor(subject.recordFile);
    try {
      const waiting = this.#take(lock, task, access);
      if (waiting === 'unwritable') return await proceed().finally(beginEra);
      if (waiting) await waiting.finally(beginEra);
      if (waiting || readRecord(subject.recordFile, places) !== standing.last) {
        standing = this.#standingOf(subject, task);
        if (isFresh(standing)) return this.#repeat(task, subject, standing.last);
      }
      const update = new Update(task, standing, lock, access);
      const product = (await update.restore()) ?? (access.shared && (await update.restoreShared()));
      const delegate = update.mustRunHere ? undefined : this.#exchange?.delegate;
      if (!product) return await (delegate ? this.#runAnywhere(task, update, proceed, delegate) : update.run(proceed));
      task.context.report({ status: 'restored' });
      return this.#replay(task, product);
    } finally {
      lock.release();
      this.#locks.delete(lock);
    }
  }

  async #runAnywhere(task: RunningTask, update: Update, proceed: Proceed, delegate: Delegate): Promise<unknown> {
    let product: Masked | undefined;
    const ending = await delegate(task, async (entry) => (product = await update.restoreShared(entry)) !== undefined);
    if (ending && 'error' in ending) return update.run(() => Promise.reject(ending.error));
    if (!ending || !product) return update.run(proceed);
    task.context.report(ending);
    return this.#replay(task, product, ending.status === 'ran');
  }

  #standingOf(subject: Subject, { values }: RunningTask): Standing {
    const survey = this.#survey;
    const last = lastRunOf(survey.state.build, subject, survey.places);
    return { subject, values, survey, last, fingerprint: takeFingerprint(subject, values, survey, last) };
  }

  #lockFor(recordFile: string): TaskLock {
    return new TaskLock(`${recordFile}.lock`, (folder) => this.#survey.state.build.createTargetFolder(folder));
  }

  /** Takes a lock, and gives a promise if that has to wait. */
  #take(lock: TaskLock, { context }: RunningTask, access: StoreAccess): Promise<void> | 'unwritable' | undefined {
    this.#locks.add(lock);
    try {
      if (lock.tryToTake()) return undefined;
    } catch (error) {
      access.warn(error);
      return 'unwritable';
    }
    context.log.info(`Waiting for another tsbt (process ${lock.holder ?? 'unknown'}), which is running this task.`);
    // The holder may need its turn on the build back before it can finish.
    return context.host.whileIdle(() => lock.take(context.signal));
  }

  #repeat(task: RunningTask, subject: Subject, last: Usable): unknown {
    checkOutputs(subject, last.outputs, this.#survey);
    this.#survey.settle(subject.node, last);
    task.context.report({ status: 'fresh', reason: 'nothing changed' });
    return this.#replay(task, last.product);
  }

  #replay({ context }: RunningTask, product: Masked, isQuiet = false): unknown {
    const { places, masker } = this.#survey;
    let local = products.get(product);
    if (!local) {
      const { value, log } = masker.unmask<Product>(product);
      local = { value: decodeValue(value, places), log: log.map(([level, text]) => [level, places.localText(text)]) };
      products.set(product, local);
    }
    if (!isQuiet) for (const [level, message] of local.log) context.log[level](message);
    return copyValue(local.value);
  }

  /** Notes that a script which is not cached is about to run. It may rewrite the outputs of the tasks before it. */
  scriptStarts({ project }: RunningTask): void {
    // The clock of a file system lags.
    if (!this.#scripts.has(project)) this.#scripts.set(project, { dev: -1, time: Date.now() - 20, isExact: false });
  }

  /** Replaces a record, unless another process is at work on its task or has been. */
  #replace(file: string, record: RunRecord, next: RunRecord): void {
    const { places } = this.#survey;
    const lock = this.#lockFor(file);
    try {
      const isCurrent = (): boolean => readRecord(file, places) === record;
      if (isCurrent() && lock.tryToTake() && isCurrent()) writeRecord(file, next, places);
    } catch {
      // The record is right as it is.
    } finally {
      lock.release();
    }
  }

  #notePostProcessing(): void {
    const { places, state, settled } = this.#survey;
    for (const [node, { outputs }] of this.#scripts.size > 0 ? settled : []) {
      const { project, recordFile } = subjectOf(state.build, places, node);
      const since = this.#scripts.get(project) ?? this.#scripts.get(state.build.rootProject);
      const record = since && outputs.length > 0 && readRecord(recordFile, places);
      const next = record && withPostProcessing(record, since, places);
      if (next) this.#replace(recordFile, record, next);
    }
  }

  /** Ends the run: everything is stored when this returns. */
  async finish(): Promise<void> {
    // A body that ignored an interrupt still holds its lock.
    for (const lock of this.#locks) lock.release();
    for (const [file, record] of this.#unstamped) this.#replace(file, record, record);
    this.#notePostProcessing();
    await this.#access?.finish();
    sweeper.finish([...this.#survey.settled.values()]);
  }
}
