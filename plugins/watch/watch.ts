import { setTimeout as delay } from 'node:timers/promises';
import { dirname } from 'node:path';
import { BuildError, Interrupt, isBuildError, isInside, resolveLine, showPath, UsageError, type State } from 'tsbt';
import { EnterKey } from './enter-key.ts';
import { Reads, statOf } from './reads.ts';
import { pollInterval } from './keys.ts';
import { Round } from './round.ts';
import { Watcher } from './watcher.ts';
import { watches } from './watches.ts';

/** How long to wait for the other files of one save. */
const gatherMs = 15;
/** How long to wait when a file is new, gone or empty, as it may be in the middle of a save. */
const settleMs = 100;
/** How often to look at what the build was loaded from. The watcher covers only its own folders. */
const pollMs = 2000;
/** After changing during this many rounds in a row, a file is taken for an output. */
const selfWriteLimit = 5;

/** The files that an error points at. */
function filesOf(error: unknown): string[] {
  if (!isBuildError(error)) return [];
  return [...(error.position ? [error.position.file] : []), ...error.errors.flatMap(filesOf)];
}

function pollingMsOf(state: State): number | undefined {
  const ms = state.get(pollInterval.optional);
  if (ms === undefined || (Number.isInteger(ms) && ms > 0)) return ms;
  throw new BuildError(`pollInterval must be a whole number of milliseconds above 0, but is ${JSON.stringify(ms)}.`);
}

/** One `~`, from its start until Enter or an interrupt. */
class Watch {
  #state: State;
  readonly #line: string;
  readonly #watcher: Watcher;
  readonly #enter: EnterKey;
  /** For each file that changed last, during how many rounds in a row it has. */
  #selfWrites = new Map<string, number>();
  #round: Round | undefined;
  #reads: Reads | undefined;
  #isLoaded = true;
  #isAwake = false;
  #resume = (): void => {};

  constructor(state: State, line: string) {
    this.#state = state;
    this.#line = line;
    this.#watcher = new Watcher(state.build.root, state.log, this.#wake, pollingMsOf(state));
    this.#enter = new EnterKey(state.host.stdin, this.#wake);
  }

  async run(): Promise<State> {
    const { signal, invocation } = this.#state;
    const poll = setInterval(this.#wake, pollMs);
    signal.addEventListener('abort', this.#wake);
    try {
      for (let isFirst = true; !this.#isOver; isFirst = false) {
        const changes = (await this.#load()) ? await this.#runRound(isFirst) : undefined;
        if (this.#round?.attempt?.state.exitCode !== undefined) break;
        this.#announce(changes ?? (await this.#wait()));
      }
    } finally {
      clearInterval(poll);
      signal.removeEventListener('abort', this.#wake);
      watches.delete(invocation);
      this.#round?.stop();
      this.#enter.listen(false);
      await this.#watcher.close();
    }
    if (signal.aborted) throw isBuildError(signal.reason) ? signal.reason : new Interrupt();
    return this.#state.with({ exitCode: this.#round?.attempt?.state.exitCode });
  }

  get #isOver(): boolean {
    return this.#enter.isPressed || this.#state.signal.aborted;
  }

  readonly #wake = (): void => {
    this.#isAwake = true;
    this.#resume();
  };

  async #sleep(): Promise<void> {
    if (!this.#isAwake) await new Promise<void>((resume) => (this.#resume = resume));
    this.#isAwake = false;
  }

  /** Loads the build again if it has changed. If it cannot be loaded, any change to its files is worth another try. */
  async #load(): Promise<boolean> {
    const { build, host, signal } = this.#state;
    this.#isLoaded = true;
    if (build.isCurrent(host.env)) return true;
    const reads = new Reads(build, this.#reads);
    const own = build.loadedPaths().filter((path) => isInside(build.root, path) || statOf(path)?.isFile());
    for (const path of own) reads.addFile(path, Infinity);
    if (this.#reads) reads.inherit(this.#reads);
    try {
      this.#state = await this.#state.refresh();
    } catch (error) {
      if (!signal.aborted) this.#state.logError(error);
      for (const path of filesOf(error)) for (const each of [path, dirname(path)]) reads.addFile(each, reads.startedAt);
      reads.endedAt = 0;
      this.#round = undefined;
      this.#reads = reads;
      this.#isLoaded = false;
    }
    return this.#isLoaded;
  }

  /** Runs the commands. If a change has cut a program short, it gives what changed. */
  async #runRound(isFirst: boolean): Promise<string[] | undefined> {
    const earlier = this.#reads;
    const round = (this.#round = new Round(this.#state, earlier, [...this.#selfWrites.keys()], this.#wake));
    this.#reads = round.reads;
    watches.set(this.#state.invocation, round);
    let hasEnded = false;
    const ended = round.run(this.#line).finally(() => (hasEnded = true));
    let changes: string[] | undefined;
    let isAnnounced = false;
    while (!hasEnded && !round.attempt) {
      this.#enter.listen(!round.needsKeyboard);
      if (round.lingers) {
        if (!this.#isOver) changes = await this.#findChanges(round.reads);
        if (changes || this.#isOver) break;
        if (isFirst && !isAnnounced) this.#state.log.info(`Watching for changes. ${this.#howToStop}`);
        isAnnounced = true;
      }
      await Promise.race([this.#sleep(), ended]);
    }
    round.stop();
    await ended;
    if (isFirst && round.isMisused) throw new UsageError(`There is nothing to watch until that is corrected.`);
    if (earlier && round.attempt?.error) round.reads.inherit(earlier);
    for (const path of filesOf(round.attempt?.error)) round.reads.addFile(path, round.reads.startedAt);
    return changes;
  }

  get #howToStop(): string {
    return `Press ${this.#round?.needsKeyboard ? 'Ctrl-C' : 'Enter'} to stop.`;
  }

  /** Waits for a change, with the build left to others. */
  async #wait(): Promise<string[] | undefined> {
    const reads = this.#reads;
    if (!reads || this.#isOver) return undefined;
    const { host, log } = this.#state;
    this.#enter.listen(true);
    return host.whileIdle(async () => {
      const atOnce = await this.#findChanges(reads, true);
      if (atOnce) return atOnce;
      if (reads.files.size + reads.areas.length === 0) {
        log.warn(`${this.#line} reads no files, so only the build definition is watched.\nName some in watchSources.`);
      }
      log.info(`Waiting for changes. ${this.#howToStop}`);
      while (!this.#isOver) {
        await this.#sleep();
        const changes = this.#isOver ? undefined : await this.#findChanges(reads);
        if (changes) return changes;
      }
      return undefined;
    });
  }

  /** The files that call for another round, if any do. An empty list means that the build's definition has changed. */
  async #findChanges(reads: Reads, hasJustEnded = false): Promise<string[] | undefined> {
    const { build, host } = this.#state;
    await this.#watcher.cover(build, reads);
    const touched = this.#watcher.take();
    // The watcher holds back a change that closely follows another.
    if (hasJustEnded) for (const path of this.#selfWrites.keys()) touched.set(path, touched.get(path) === true);
    const gather = async (ms: number): Promise<string[]> => {
      await delay(ms);
      for (const [path, isNew] of this.#watcher.take()) touched.set(path, isNew || touched.get(path) === true);
      return reads.changesAmong(touched);
    };
    let changes = touched.size + reads.overtaken.size > 0 || hasJustEnded ? await gather(gatherMs) : [];
    const isStale = (): boolean => this.#isLoaded && !build.isCurrent(host.env);
    const isUnsettled =
      changes.length > 0 ? changes.some((path) => !reads.files.has(path) || !statOf(path)?.size) : isStale();
    if (isUnsettled) changes = await gather(settleMs);
    changes = this.#withoutSelfWrites(reads, changes);
    return changes.length > 0 || (isUnsettled && isStale()) ? changes : undefined;
  }

  /** A task that writes something new into its own inputs each time would otherwise run for ever. */
  #withoutSelfWrites(reads: Reads, changes: readonly string[]): string[] {
    if (changes.length === 0 || this.#round?.lingers) return [...changes];
    const counts = new Map([...this.#selfWrites].filter(([, count]) => count >= selfWriteLimit));
    const kept = changes.filter((path) => {
      const count = this.#round?.rewritten.has(path) ? (this.#selfWrites.get(path) ?? 0) + 1 : 0;
      counts.set(path, count);
      if (count < selfWriteLimit) return true;
      if (count === selfWriteLimit) {
        const shown = showPath(path, this.#state.host.cwd);
        this.#state.log.warn(
          `${shown} has changed during ${count} runs in a row, so it is taken for an output.\n` +
            'If a task writes it, leave it out of the inputs, or declare it in cache.outputs.',
        );
      }
      reads.accept(path);
      return false;
    });
    this.#selfWrites = counts;
    return kept;
  }

  #announce(changes: readonly string[] | undefined): void {
    if (!changes || this.#isOver) return;
    const [first] = changes;
    const more = changes.length > 1 ? ` and ${changes.length - 1} more` : '';
    const what = first === undefined ? 'the build definition' : showPath(first, this.#state.host.cwd) + more;
    this.#state.log.info(`\nChanged: ${what}`);
  }
}

/** Runs a line of commands, and again whenever what it has read changes. */
export async function runWatch(state: State, line: string): Promise<State> {
  if (watches.has(state.invocation))
    throw new UsageError('One ~ cannot run inside another.', { hint: 'Write: ~ a; b' });
  // This fails with the error that the line would give without `~`.
  if (!resolveLine(state, line.replace(/^[\s;]+/, ''))) return state.execute(line);
  return new Watch(state, line).run();
}
