import { closeSync, openSync, readSync, writeSync } from 'node:fs';

/** Files are read in pieces of at most this many bytes, so that their size does not matter to memory. */
export const pieceSize = 4 * 1024 * 1024;

/** The bytes of an open file from `start` up to `end`, or fewer if the file ends first. */
export function readRange(descriptor: number, start: number, end: number): Buffer {
  const buffer = Buffer.allocUnsafe(end - start);
  let filled = 0;
  while (filled < buffer.length) {
    const count = readSync(descriptor, buffer, filled, buffer.length - filled, start + filled);
    if (count === 0) break;
    filled += count;
  }
  return filled === buffer.length ? buffer : buffer.subarray(0, filled);
}

/** The first `size` bytes of a file. */
export function* readPieces(path: string, size: number): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    for (let start = 0; start < size; start += pieceSize) {
      yield readRange(descriptor, start, Math.min(size, start + pieceSize));
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Writes pieces to an open file, and gives their total size. */
export function writePieces(descriptor: number, pieces: Iterable<Uint8Array>): number {
  let total = 0;
  for (const piece of pieces) {
    for (let written = 0; written < piece.length;) written += writeSync(descriptor, piece, written);
    total += piece.length;
  }
  return total;
}
