import type { Hash } from 'node:crypto';

// Loaded at first use: this module is part of every start-up, and `node:crypto` takes milliseconds.
let crypto: typeof import('node:crypto') | undefined;

/** 128 bits of SHA-256 tell contents apart, at half the size in every record. */
const hashLength = 32;

/** The hash of a text or of bytes, in hexadecimal. */
export function hashText(content: string | Uint8Array): string {
  crypto ??= process.getBuiltinModule('node:crypto');
  return crypto.hash('sha256', content).slice(0, hashLength);
}

/** A hash that takes its content in pieces, and agrees with {@link hashText}. */
export class Hasher {
  readonly #hash: Hash = process.getBuiltinModule('node:crypto').createHash('sha256');

  add(piece: Uint8Array): void {
    this.#hash.update(piece);
  }

  finish(): string {
    return this.#hash.digest('hex').slice(0, hashLength);
  }
}

/** The hash of some pieces laid end to end. */
export function hashPieces(pieces: Iterable<Uint8Array>): string {
  const hasher = new Hasher();
  for (const piece of pieces) hasher.add(piece);
  return hasher.finish();
}
