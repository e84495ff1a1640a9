import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { isRecord } from 'tsbt';
import type { CacheStore, Pieces } from '../cache/index.ts';

/** A store in a folder that several machines mount. No call blocks, since a mount may hang, and none takes a lock. */
export class FolderStore implements CacheStore {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  #pathOf(name: string): string {
    return join(this.#folder, name.slice(0, 2), name);
  }

  async get(name: string): Promise<Pieces | undefined> {
    try {
      return (await open(this.#pathOf(name))).createReadStream({ highWaterMark: 256 * 1024 });
    } catch (error) {
      if (isRecord(error) && error['code'] === 'ENOENT') return undefined;
      throw error;
    }
  }

  async put(name: string, pieces: Iterable<Uint8Array>): Promise<void> {
    const path = this.#pathOf(name);
    const draft = `${path}.${randomUUID()}.tmp`;
    await mkdir(dirname(path), { recursive: true });
    try {
      await writeFile(draft, pieces, { flag: 'wx' });
      await rename(draft, path);
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
  }
}
