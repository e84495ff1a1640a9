import { childController, isRecord, toError, type Logger } from 'tsbt';
import type { CacheStore, Pieces, SharedStore } from '../cache/index.ts';
import { BadEnvelope, unwrap, wrap } from './envelope.ts';
import { StatusError } from './http-store.ts';
import { Patience, type Wait } from './patience.ts';
import { Spool } from './spool.ts';

/** Makes a store that ends its requests when `signal` aborts. */
export type OpenStore = (signal: AbortSignal) => CacheStore;

/** How a {@link RemoteStore} is used. */
export interface RemoteOptions {
  /** Starts a sentence about it. */
  readonly title: string;
  readonly isReadOnly: boolean;
  /** What entries are signed with. */
  readonly key: string | undefined;
  readonly patienceMs: number;
  readonly log: Logger;
  readonly signal: AbortSignal;
}

/** The store from when it is opened until it is given up on. */
interface Line {
  readonly store: CacheStore;
  readonly controller: ReturnType<typeof childController>;
  readonly patience: Patience;
  takesUploads: boolean;
  /** When it was opened, was last forgiven, or failed. */
  since: number;
}

const downloadsAtOnce = 32;
/** After this long, a shell, a watch or an agent no longer holds a failure or a delay against a store. */
const restMs = 60_000;
/** How many bytes a millisecond a server is expected to put away, once it has them all. */
const storingRate = 10_000;

/** A failed connection to a name with several addresses has a code, and no message. */
function causeOf(error: unknown): string {
  const hint = error instanceof StatusError && [400, 401, 403].includes(error.status);
  const text = toError(error).message || (isRecord(error) ? String(error['code']) : 'it failed');
  return `${text.trim().replace(/\.$/, '')}.${hint ? ' Check TSBT_REMOTE_CACHE_TOKEN.' : ''}`;
}

/** Waits for a store's answer, which a store of a user's own need not give up on when `signal` aborts. */
function unlessAborted<T>(answer: T | Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void Promise.resolve(answer)
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Any store, as a build uses it: compressed, sealed, and given up on with one warning if it fails or is slow. */
export class RemoteStore implements SharedStore {
  readonly #open: OpenStore;
  readonly #options: RemoteOptions;
  readonly #warned = new Set<'failure' | 'entry'>();
  readonly #turns: (() => void)[] = [];
  #downloading = 0;
  #line: Line;

  constructor(open: OpenStore, options: RemoteOptions) {
    this.#open = open;
    this.#options = options;
    this.#line = this.#connect();
  }

  #connect(): Line {
    const { signal, patienceMs, isReadOnly } = this.#options;
    const controller = childController(signal);
    const patience = new Patience(patienceMs, () =>
      this.#giveUp(line, new Error(`it has been late for ${patienceMs / 1000} s in all`)),
    );
    const line: Line = {
      store: this.#open(controller.signal),
      controller,
      patience,
      takesUploads: !isReadOnly,
      since: Date.now(),
    };
    return line;
  }

  /** Readies it for another run. */
  resume(): this {
    const line = this.#line;
    if (Date.now() - line.since < restMs) return this;
    if (this.isReadable) {
      line.patience.renew();
      line.takesUploads = !this.#options.isReadOnly;
      line.since = Date.now();
    } else {
      line.controller.release();
      this.#line = this.#connect();
    }
    return this;
  }

  get isReadable(): boolean {
    return !this.#line.controller.signal.aborted;
  }

  get isWritable(): boolean {
    return this.#line.takesUploads && this.isReadable;
  }

  #warnOnce(kind: 'failure' | 'entry', message: string): void {
    this.#options.log[this.#warned.has(kind) ? 'debug' : 'warn'](message);
    this.#warned.add(kind);
  }

  warn(message: string): void {
    this.#warnOnce('entry', `${this.#options.title} has an entry that cannot be used. ${message}`);
  }

  #giveUp(line: Line, error: unknown): void {
    if (line.controller.signal.aborted) return;
    line.since = Date.now();
    line.controller.abort(toError(error));
    this.#warnOnce('failure', `${this.#options.title} is left out of this build: ${causeOf(error)}`);
  }

  async get(name: string): Promise<Pieces | undefined> {
    if (++this.#downloading > downloadsAtOnce) await new Promise<void>((start) => this.#turns.push(start));
    const line = this.#line;
    const { signal } = line.controller;
    const wait = line.patience.begin();
    const end = (): void => {
      wait.end();
      this.#downloading--;
      this.#turns.shift()?.();
    };
    try {
      const pieces = signal.aborted ? undefined : await unlessAborted(line.store.get(name), signal);
      if (pieces) return this.#receive(name, watched(pieces, wait, signal), line, end);
    } catch (error) {
      this.#giveUp(line, error);
    }
    end();
    return undefined;
  }

  async *#receive(name: string, pieces: Pieces, line: Line, end: () => void): AsyncGenerator<Uint8Array> {
    try {
      yield* unwrap(name, pieces, this.#options.key);
      line.patience.refund();
    } catch (error) {
      if (error instanceof BadEnvelope) this.warn(`It was refused, since ${error.message}.`);
      else this.#giveUp(line, error);
      throw error;
    } finally {
      end();
    }
  }

  async put(name: string, pieces: Iterable<Uint8Array>): Promise<void> {
    if (!this.isWritable) throw new Error('it takes no uploads.');
    const line = this.#line;
    const spool = await Spool.of(wrap(name, pieces, this.#options.key));
    const wait = line.patience.begin();
    let unsent = spool.size;
    spool.onTake = (size) => {
      wait.progress(size);
      if ((unsent -= size) === 0) wait.allow(spool.size / storingRate);
    };
    try {
      await unlessAborted(line.store.put(name, spool), line.controller.signal);
    } catch (error) {
      this.#refused(line, error, spool.size);
      throw error;
    } finally {
      wait.end();
      spool.dispose();
    }
  }

  /** A store that takes no uploads may well have results to give. */
  #refused(line: Line, error: unknown, size: number): void {
    if (line.controller.signal.aborted) return;
    const { title } = this.#options;
    if (error instanceof StatusError && error.status === 413)
      return this.#warnOnce('failure', `${title} did not take a result of ${size} bytes: ${causeOf(error)}`);
    line.takesUploads = false;
    line.since = Date.now();
    this.#warnOnce('failure', `${title} gets no more results from this build: ${causeOf(error)}`);
  }
}

/** The same pieces, each counted as progress. */
async function* watched(pieces: Pieces, wait: Wait, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const iterator = Symbol.asyncIterator in pieces ? pieces[Symbol.asyncIterator]() : pieces[Symbol.iterator]();
  try {
    for (;;) {
      const next = await unlessAborted(iterator.next(), signal);
      if (next.done) return wait.end();
      wait.progress(next.value.length);
      yield next.value;
    }
  } finally {
    Promise.resolve(iterator.return?.()).catch(() => {});
  }
}
