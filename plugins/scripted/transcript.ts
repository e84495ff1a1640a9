import { randomUUID } from 'node:crypto';
import { closeSync, fstatSync, openSync, readSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';

/** How much of the end of a test's output is looked at and kept. */
const mostKept = 16_000_000;

/** Output with more added, and without its start if that makes it far too long. */
export function appendOutput(output: string, more: string): string {
  return (output.length > 2 * mostKept ? output.slice(-mostKept) : output) + more;
}

/**
 * A nameless file for processes to write to. With a file in place of pipes, standard output and standard error keep
 * their order, and all that a command wrote can be read the moment it ends.
 */
export class Transcript {
  /** Open for appending: give it to a child as its standard output and standard error. */
  readonly descriptor: number;
  #position = 0;

  constructor() {
    const file = join(tmpdir(), `tsbt-transcript-${randomUUID()}`);
    this.descriptor = openSync(file, 'ax+', 0o600);
    unlinkSync(file);
  }

  /** What was written since the last read, without colours. With `wholeLines`, an unfinished line is left for later. */
  read({ wholeLines = false } = {}): string {
    const { size } = fstatSync(this.descriptor);
    this.#position = Math.max(this.#position, size - mostKept);
    const bytes = Buffer.alloc(Math.max(0, size - this.#position));
    const count = readSync(this.descriptor, bytes, 0, bytes.length, this.#position);
    const end = wholeLines ? bytes.subarray(0, count).lastIndexOf('\n') + 1 : count;
    this.#position += end;
    return stripVTControlCharacters(bytes.toString('utf8', 0, end));
  }

  /** Frees the file. */
  close(): void {
    closeSync(this.descriptor);
  }
}
