import { appendFileSync, closeSync, futimesSync, mkdirSync, openSync } from 'node:fs';
import { readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomically } from 'tsbt';
import { readPieces, writePieces } from '../file/pieces.ts';
import { statIfPresent } from '../file/stamp.ts';
import type { CacheStore } from './store.ts';

/** One file of the store. */
interface Item {
  readonly path: string;
  readonly size: number;
  readonly usedAt: number;
}

/** Trimming goes this far below the limit, so that a full store is not listed again after every command. */
const trimmedShare = 0.9;
/** A draft of this age belongs to a process that died. */
const abandonedAfter = 60 * 60 * 1000;
const longestLedger = 2000;

const totalSize = (items: readonly Item[]): number => items.reduce((sum, { size }) => sum + size, 0);

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** The store in the home folder. Any number of processes may use it at once, with no lock. */
export class LocalStore implements CacheStore {
  readonly folder: string;
  /** Sizes, one a line, whose sum is at least the store's. It spares most commands from listing the store. */
  readonly #ledger: string;
  #unaccounted = 0;

  constructor(home: string) {
    this.folder = join(home, 'cache', 'v1');
    this.#ledger = join(this.folder, 'ledger');
  }

  async get(name: string): Promise<Iterable<Uint8Array> | undefined> {
    const path = join(this.folder, name.slice(0, 1), name);
    const stats = statIfPresent(statSync, path);
    if (!stats?.isFile()) return undefined;
    try {
      utimesSync(path, Date.now() / 1000, Date.now() / 1000);
    } catch {
      // A store that is read-only, or another user's, can still be read.
    }
    return readPieces(path);
  }

  async put(name: string, pieces: Iterable<Uint8Array>): Promise<void> {
    const shard = join(this.folder, name.slice(0, 1));
    const draft = join(shard, `${name}.${Math.random().toString(36).slice(2)}.tmp`);
    mkdirSync(shard, { recursive: true, mode: 0o700 });
    const descriptor = openSync(draft, 'wx', 0o600);
    try {
      try {
        this.#unaccounted += writePieces(descriptor, pieces);
        futimesSync(descriptor, Date.now() / 1000, Date.now() / 1000);
      } finally {
        closeSync(descriptor);
      }
      renameSync(draft, join(shard, name));
    } catch (error) {
      rmSync(draft, { force: true });
      throw error;
    }
  }

  #items(): Item[] {
    return [...'0123456789abcdef'].flatMap((shard) =>
      namesIn(join(this.folder, shard)).flatMap((name) => {
        const path = join(this.folder, shard, name);
        const stats = statIfPresent(statSync, path);
        return stats?.isFile() ? [{ path, size: stats.size, usedAt: stats.mtimeMs }] : [];
      }),
    );
  }

  /** How many files the store holds, and their size in bytes. */
  measure(): { files: number; size: number } {
    const items = this.#items();
    return { files: items.length, size: totalSize(items) };
  }

  /** Deletes all that the store holds. */
  clear(): void {
    this.trim(0);
  }

  /** Brings the store under its limit if `put` may have taken it over, least recently used first. */
  enforce(limit: number): void {
    if (this.#unaccounted === 0) return;
    const counted = statSync(this.#ledger, { throwIfNoEntry: false }) !== undefined;
    appendFileSync(this.#ledger, `${this.#unaccounted}\n`, { mode: 0o600 });
    this.#unaccounted = 0;
    const sizes = readFileSync(this.#ledger, 'utf8').split('\n').map(Number);
    const isUnder = sizes.reduce((sum, size) => sum + size) <= limit;
    if (!counted || !isUnder || sizes.length > longestLedger) this.trim(limit);
  }

  /** Lists the store, and deletes the least recently used files if it is over the limit. */
  trim(limit: number): void {
    const items = this.#items().sort((a, b) => a.usedAt - b.usedAt);
    let size = totalSize(items);
    const goal = size > limit ? limit * trimmedShare : limit;
    for (const item of items) {
      const goes = item.path.endsWith('.tmp') ? Date.now() - item.usedAt > abandonedAfter : size > goal;
      if (!goes) continue;
      rmSync(item.path, { force: true });
      size -= item.size;
    }
    writeAtomically(this.#ledger, `${size}\n`, { mode: 0o600 });
  }
}
