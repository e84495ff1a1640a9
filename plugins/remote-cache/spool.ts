import { createHash, randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Pieces } from '../cache/index.ts';

const mostInMemory = 4 * 1024 * 1024;
const pieceSize = 256 * 1024;

/** Bytes that can be gone through many times and whose size is known, as a request needs. Many are kept in a file. */
export class Spool implements Iterable<Uint8Array> {
  size = 0;
  /** SHA-256, in base64. */
  digest = '';
  /** Told the size of each piece that is taken, which is all that a sender knows of its progress. */
  onTake: ((size: number) => void) | undefined;
  readonly #held: Uint8Array[] = [];
  #file: { readonly path: string; readonly descriptor: number } | undefined;

  /** Takes in some pieces. Call `dispose` on the result. */
  static async of(pieces: Pieces): Promise<Spool> {
    const spool = new Spool();
    const hash = createHash('sha256');
    try {
      for await (const piece of pieces) {
        hash.update(piece);
        spool.#add(piece);
      }
    } catch (error) {
      spool.dispose();
      throw error;
    }
    spool.digest = hash.digest('base64');
    return spool;
  }

  #add(piece: Uint8Array): void {
    if ((this.size += piece.length) <= mostInMemory) return void this.#held.push(piece);
    if (!this.#file) {
      const path = join(tmpdir(), `tsbt-upload-${randomUUID()}`);
      this.#file = { path, descriptor: openSync(path, 'wx+', 0o600) };
      // With no name, it is gone even if this process is killed.
      if (process.platform !== 'win32') rmSync(path);
    }
    writeFileSync(this.#file.descriptor, piece);
  }

  *[Symbol.iterator](): Generator<Uint8Array> {
    for (const piece of this.#held) {
      this.onTake?.(piece.length);
      yield piece;
    }
    for (let position = 0; this.#file; position += pieceSize) {
      const buffer = Buffer.allocUnsafe(pieceSize);
      const count = readSync(this.#file.descriptor, buffer, 0, pieceSize, position);
      if (count === 0) return;
      this.onTake?.(count);
      yield buffer.subarray(0, count);
    }
  }

  dispose(): void {
    if (!this.#file) return;
    closeSync(this.#file.descriptor);
    rmSync(this.#file.path, { force: true });
    this.#file = undefined;
  }
}
