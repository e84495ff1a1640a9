import { fstatSync, ftruncateSync, readSync } from 'node:fs';

/**
 * One of the server's real output streams, which is a file with no name. Children that inherit it write there. A pipe
 * would not do: it would fill up while `execSync` keeps the server from reading.
 */
export class Spool {
  readonly #descriptor: number;
  #offset = 0;

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
  }

  /** Hands on what has been written since the last call. */
  drain(write: (data: Buffer) => void): void {
    const { size } = fstatSync(this.#descriptor);
    // A shell's `> /dev/stderr` starts the file anew.
    if (size < this.#offset) this.#offset = 0;
    while (this.#offset < size) {
      const buffer = Buffer.allocUnsafe(Math.min(size - this.#offset, 1 << 20));
      const length = readSync(this.#descriptor, buffer, 0, buffer.length, this.#offset);
      if (length === 0) return;
      this.#offset += length;
      write(buffer.subarray(0, length));
    }
  }

  /** Drops all of it. A write at the same moment would be lost, so this is for when there is no client. */
  clear(): void {
    ftruncateSync(this.#descriptor);
    this.#offset = 0;
  }
}
