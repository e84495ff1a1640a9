import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { CacheStore, Pieces } from '../cache/index.ts';
import type { FolderAccess } from './folder-calls.ts';

let files = 0;

/** A store in a folder that several machines mount. It takes no lock. */
export class FolderStore implements CacheStore {
  readonly #folder: string;
  readonly #access: FolderAccess;

  constructor(folder: string, access: FolderAccess) {
    this.#folder = folder;
    this.#access = access;
  }

  #pathOf(name: string): string {
    return join(this.#folder, name.slice(0, 2), name);
  }

  #drop(file: number, draft?: string): Promise<unknown> {
    return this.#access({ type: 'drop', file, draft }).catch(() => {});
  }

  async get(name: string): Promise<Pieces | undefined> {
    const [file, path] = [files++, this.#pathOf(name)];
    const first = await this.#access({ type: 'read', file, path }).catch(async (error: unknown) => {
      await this.#drop(file);
      throw error;
    });
    return first && this.#readOn(file, path, first);
  }

  async *#readOn(file: number, path: string, first: Uint8Array): AsyncGenerator<Uint8Array> {
    try {
      let piece: Uint8Array | undefined = first;
      for (; piece?.length; piece = await this.#access({ type: 'read', file, path })) yield piece;
    } finally {
      void this.#drop(file);
    }
  }

  async put(name: string, pieces: Iterable<Uint8Array>): Promise<void> {
    const [file, path] = [files++, this.#pathOf(name)];
    const draft = `${path}.${randomUUID()}.tmp`;
    try {
      for (const bytes of pieces) await this.#access({ type: 'write', file, draft, bytes });
      await this.#access({ type: 'keep', file, draft, path });
    } catch (error) {
      await this.#drop(file, draft);
      throw error;
    }
  }
}
