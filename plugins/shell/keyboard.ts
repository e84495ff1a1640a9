import { emitKeypressEvents, type Key } from 'node:readline';
import { PassThrough } from 'node:stream';
import type { Host } from 'tsbt';

/** One key, and the text that it types, if any. */
export interface Keypress {
  readonly text: string | undefined;
  readonly key: Key;
}

type Input = Host['stdin'] & { setRawMode?(isRaw: boolean): unknown };

/** The keys typed at a terminal. It reads only between `open` and `close`, so that a program may have the terminal in between. */
export class Keyboard {
  readonly #input: Input;
  readonly #decoder = new PassThrough();
  /** Keys that are not used yet, such as the later lines of a paste. */
  readonly #queue: Keypress[] = [];
  #hasEnded = false;
  #wake: () => void = () => {};
  readonly #onData = (chunk: Buffer | string): void => void this.#decoder.write(chunk);
  readonly #onEnd = (): void => {
    this.#hasEnded = true;
    this.#wake();
  };

  constructor(input: Input, signal: AbortSignal) {
    this.#input = input;
    emitKeypressEvents(this.#decoder);
    this.#decoder.on('keypress', (text: string | undefined, key: Key) => {
      this.#queue.push({ text, key });
      this.#wake();
    });
    input.once('end', this.#onEnd).on('error', this.#onEnd);
    signal.addEventListener('abort', this.#onEnd, { once: true });
  }

  open(): void {
    this.#input.setRawMode?.(true);
    this.#input.on('data', this.#onData).resume();
  }

  close(): void {
    this.#input.off('data', this.#onData).pause();
    this.#input.setRawMode?.(false);
  }

  /** The next key, or `undefined` once the terminal is gone. */
  async next(): Promise<Keypress | undefined> {
    while (this.#queue.length === 0 && !this.#hasEnded) await new Promise<void>((wake) => (this.#wake = wake));
    return this.#hasEnded ? undefined : this.#queue.shift();
  }
}
