import { normalize } from 'node:path';
import { watch, type FSWatcher } from 'chokidar';
import { isRecord, toError, type Build, type Logger } from 'tsbt';
import { Coverage } from './coverage.ts';
import { clockSlackMs, type Reads } from './reads.ts';

const defaultPollingMs = 500;

/** Gathers the paths at which something may have happened. Whether anything has changed is for `Reads` to say. */
export class Watcher {
  readonly #coverage: Coverage;
  readonly #log: Logger;
  readonly #onEvent: () => void;
  readonly #builds = new WeakSet<Build>();
  /** The value says whether the file is new. */
  #touched = new Map<string, boolean>();
  #chokidar: FSWatcher | undefined;
  #pollingMs: number | undefined;
  #isBroken = false;

  /** With `pollingMs`, it polls from the start. */
  constructor(root: string, log: Logger, onEvent: () => void, pollingMs?: number) {
    this.#pollingMs = pollingMs;
    this.#coverage = new Coverage(root);
    this.#log = log;
    this.#onEvent = onEvent;
  }

  /** Makes sure that all that a round has read is watched. What was not watched before counts as touched. */
  async cover(build: Build, reads: Reads): Promise<void> {
    const hasBuild = !this.#builds.has(build) && this.#coverage.addBuild(build);
    this.#builds.add(build);
    const hasReads = this.#coverage.addReads(reads);
    if (this.#chokidar && !hasBuild && !hasReads && !this.#isBroken) return;
    do await this.#restart(reads.startedAt - clockSlackMs);
    while (this.#isBroken);
    for (const path of reads.files.keys()) this.#touch(path, false);
  }

  /** The paths that were touched since the last call. */
  take(): Map<string, boolean> {
    const touched = this.#touched;
    this.#touched = new Map();
    return touched;
  }

  async close(): Promise<void> {
    await this.#chokidar?.close();
  }

  #touch(path: string, isNew: boolean): void {
    this.#touched.set(path, isNew || this.#touched.get(path) === true);
  }

  /** A new watcher's first scan is what finds the files that were made while there was none. */
  async #restart(since: number): Promise<void> {
    await this.close();
    this.#isBroken = false;
    let isReady = false;
    const pollingMs = this.#pollingMs;
    const chokidar = (this.#chokidar = watch(this.#coverage.starts, {
      ignored: (path, stats) => !this.#coverage.includes(normalize(path), stats?.isDirectory()),
      // Its own handling of editors holds a deletion back, and hides files that a task may name.
      atomic: false,
      ignorePermissionErrors: true,
      ...(pollingMs && { backend: 'polling', pollingInterval: pollingMs, pollingBinaryInterval: pollingMs }),
    }));
    chokidar.on('all', (event, path, stats) => {
      this.#touch(path, event === 'add' && (isReady || (stats?.birthtimeMs || stats?.ctimeMs || 0) >= since));
      if (isReady) this.#onEvent();
    });
    await new Promise<void>((done) => {
      chokidar.once('ready', done).on('error', (error) => {
        const isExhausted = isRecord(error) && ['ENOSPC', 'EMFILE', 'ENFILE'].includes(String(error['code']));
        if (!isExhausted) return this.#log.debug(`Cannot watch a file: ${toError(error).message}`);
        if (this.#pollingMs) return;
        this.#log.warn('The system allows no more file watches, so ~ polls for changes, which is slower.');
        this.#pollingMs = defaultPollingMs;
        this.#isBroken = true;
        this.#onEvent();
        done();
      });
    });
    isReady = true;
  }
}
