import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { stripVTControlCharacters } from 'node:util';

/**
 * The file that all of a test's processes write to. With a file in place of pipes, standard output and standard error
 * keep their order, and all that a command wrote can be read the moment it ends.
 */
export class Transcript {
  /** Open for appending: give it to a child as its standard output and standard error. */
  readonly descriptor: number;
  readonly #onLine: ((line: string) => void) | undefined;
  readonly #poll: NodeJS.Timeout | undefined;
  readonly #decoder = new StringDecoder();
  #position = 0;
  #text = '';
  #forwarded = 0;

  /** `onLine`, if given, gets each line soon after it is written. */
  constructor(file: string, onLine?: (line: string) => void) {
    this.descriptor = openSync(file, 'a+');
    this.#onLine = onLine;
    this.#poll = onLine && setInterval(() => this.#read(false), 200);
  }

  /** All that was written since the last call, without colours. */
  take(): string {
    this.#read(true);
    const text = stripVTControlCharacters(this.#text);
    this.#text = '';
    this.#forwarded = 0;
    return text;
  }

  /** Stops reading. */
  close(): void {
    clearInterval(this.#poll);
    closeSync(this.descriptor);
  }

  #read(toTheEnd: boolean): void {
    const bytes = Buffer.alloc(Math.max(0, fstatSync(this.descriptor).size - this.#position));
    const count = readSync(this.descriptor, bytes, 0, bytes.length, this.#position);
    this.#position += count;
    this.#text += this.#decoder.write(bytes.subarray(0, count));
    const end = toTheEnd ? this.#text.length : this.#text.lastIndexOf('\n') + 1;
    if (!this.#onLine || end <= this.#forwarded) return;
    for (const line of this.#text.slice(this.#forwarded, end).replace(/\n$/, '').split('\n')) this.#onLine(line);
    this.#forwarded = end;
  }
}
