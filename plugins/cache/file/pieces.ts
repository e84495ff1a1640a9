import { closeSync, fstatSync, openSync, readSync, writeSync } from 'node:fs';

/** Files are read in pieces of at most this many bytes, so that their size does not matter to memory. */
export const pieceSize = 4 * 1024 * 1024;

/** The bytes of a file from `start` up to `end`, or fewer if the file ends first. It is opened at the first piece. */
export function* readPieces(path: string, start = 0, end = Infinity): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    const last = Math.min(end, fstatSync(descriptor).size);
    for (let position = start; position < last;) {
      const buffer = Buffer.allocUnsafe(Math.min(pieceSize, last - position));
      const count = readSync(descriptor, buffer, 0, buffer.length, position);
      if (count === 0) return;
      position += count;
      yield buffer.subarray(0, count);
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
