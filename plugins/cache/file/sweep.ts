import { availableParallelism } from 'node:os';
import { fileThread } from './file-thread.ts';
import { useSightings, type TrackedFile } from './tracked-file.ts';

/** The memory that the two threads share. Each path has a slot, which is its index. */
export interface SweepBoard {
  readonly paths: readonly string[];
  /** The era for which a sweep is wanted. One for another era stops. */
  readonly wanted: Int32Array;
  /** For each slot, the era in which it was last filled. */
  readonly eras: Int32Array;
  /** For each slot, the five numbers of a stamp; all 0 if nothing is there. */
  readonly stamps: Float64Array;
}

/** The files that a task's result depends on, and those that it wrote. */
export interface TaskFiles {
  readonly files?: ReadonlyMap<TrackedFile, string>;
  readonly reads: ReadonlyMap<TrackedFile, string>;
  readonly outputs: readonly { readonly file: TrackedFile }[];
}

const filesOf = ({ files, reads, outputs }: TaskFiles): TrackedFile[] => [
  ...(files?.keys() ?? []),
  ...reads.keys(),
  ...outputs.map(({ file }) => file),
];

/** Fewer files than this are quicker to look at than to hand over. */
const worthAThread = 1000;

const shared = (bytes: number): SharedArrayBuffer => new SharedArrayBuffer(bytes);

/**
 * Stats the files of the last run on a second thread, ahead of the tasks that will ask about them: that is half of what
 * a command costs when little has changed. Nothing waits for it, and a file that it has not reached is looked at as usual.
 */
class Sweeper {
  #board: SweepBoard | undefined;
  #files: readonly TrackedFile[] = [];
  #tasks = new Set<TaskFiles>();
  #planning: NodeJS.Timeout | undefined;

  /** Ends a run's sweep. The files of its tasks are the likeliest to be needed by the next. */
  finish(tasks: readonly TaskFiles[]): void {
    this.#stop();
    clearTimeout(this.#planning);
    // A process that is about to exit never gets to this.
    this.#planning = setTimeout(() => this.#plan(tasks), 5).unref();
  }

  #plan(tasks: readonly TaskFiles[]): void {
    const isCovered = (task: TaskFiles): boolean =>
      this.#tasks.has(task) || filesOf(task).every((file) => this.#files[file.slot] === file);
    if (tasks.length * 2 < this.#tasks.size || !tasks.every(isCovered)) {
      const files = new Set<TrackedFile>();
      for (const task of tasks) for (const file of filesOf(task)) files.add(file);
      this.#prepare([...files]);
    }
    this.#tasks = new Set(tasks);
  }

  #prepare(files: readonly TrackedFile[]): void {
    this.#stop();
    this.#board = undefined;
    this.#files = files;
    for (const [slot, file] of files.entries()) file.slot = slot;
    if (files.length < worthAThread || availableParallelism() < 2) return;
    this.#board = {
      paths: files.map(({ path }) => path),
      wanted: new Int32Array(shared(4)),
      eras: new Int32Array(shared(4 * files.length)),
      stamps: new Float64Array(shared(8 * 5 * files.length)),
    };
    fileThread().tell({ board: this.#board });
  }

  /** Starts a sweep, unless this era has had one. */
  start(): void {
    const [board, files] = [this.#board, this.#files];
    if (!board) return;
    const era = useSightings({ files, eras: board.eras, stamps: board.stamps });
    if (era === undefined) return;
    Atomics.store(board.wanted, 0, era);
    fileThread().tell({ era });
  }

  #stop(): void {
    if (this.#board) Atomics.store(this.#board.wanted, 0, 0);
  }
}

/** The one sweeper of this process. */
export const sweeper = new Sweeper();
