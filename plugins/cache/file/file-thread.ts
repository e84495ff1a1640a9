import type { Worker } from 'node:worker_threads';
import { resident } from 'tsbt';
import { createFiles, type Creation } from './creation.ts';
import type { SweepBoard } from './sweep.ts';
import type { Stamp } from './stamp.ts';

/** What the thread is told to do: take a new board, sweep it for an era, or create files. */
export type Order = { readonly board: SweepBoard } | { readonly era: number } | { readonly creation: Creation };

/** The stamps of the files that were created, or what went wrong. */
export type Answer = Stamp[] | { readonly message: string; readonly code?: string | undefined };

/** After this many files, more are likely to follow. */
const worthAThread = 150;

/** A second thread for work on many files. It is started by the first sweep, or when many files have been created. */
class FileThread {
  #worker: Worker | undefined;
  #hasEnded = false;
  #created = 0;
  #isReady = false;
  readonly #waiting: ((answer: Answer) => void)[] = [];

  #start(): Worker {
    const { Worker } = process.getBuiltinModule('node:worker_threads');
    const worker = new Worker(new URL('file-worker.js', import.meta.url), { env: {}, execArgv: [] });
    worker.on('message', (answer: Answer) => {
      this.#waiting.shift()?.(answer);
      if (this.#waiting.length === 0) worker.unref();
    });
    worker.once('online', () => (this.#isReady = true));
    // All that it does is also done without it.
    worker.on('error', () => {});
    worker.on('exit', () => {
      this.#hasEnded = true;
      for (const answer of this.#waiting.splice(0)) answer({ message: 'The thread that writes files has ended.' });
    });
    worker.unref();
    return worker;
  }

  tell(order: Order): void {
    (this.#worker ??= this.#start()).postMessage(order, []);
  }

  /** Creates files: on the thread if it is running, so that the next task can meanwhile be prepared. */
  async create(creation: Creation): Promise<Stamp[]> {
    if (!this.#worker && (this.#created += creation.files.length) > worthAThread) this.#worker = this.#start();
    if (!this.#worker || !this.#isReady || this.#hasEnded) return createFiles(creation);
    this.#worker.ref();
    this.tell({ creation });
    const answer = await new Promise<Answer>((resolve) => this.#waiting.push(resolve));
    if (!Array.isArray(answer)) throw Object.assign(new Error(answer.message), answer);
    return answer;
  }

  dispose(): unknown {
    this.#hasEnded = true;
    return this.#worker?.terminate();
  }
}

/** The one such thread of this process. */
export const fileThread = (): FileThread =>
  resident(
    'cache thread',
    () => new FileThread(),
    (thread) => thread.dispose(),
  );
