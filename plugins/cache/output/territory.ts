import { lstatSync, realpathSync, rmdirSync, unlinkSync } from 'node:fs';
import { dirname, sep } from 'node:path';
import { isInside } from 'tsbt';
import { statIfPresent } from '../file/stamp.ts';
import { noteWrites } from '../file/tracked-file.ts';
import { folderState, type Output } from './output.ts';

/** Where the cache may write and delete: under the build's root, and not through a link that leads out of it. */
export class Territory {
  readonly #root: string;
  readonly #folders = new Map<string, boolean>();

  /** It remembers what it has seen of folders, so use one for a single pass over some outputs. */
  constructor(root: string) {
    this.#root = root.endsWith(sep) ? root : root + sep;
  }

  /** Whether a path is under the root by its name, which must be a plain one. */
  names(path: string): boolean {
    return path.startsWith(this.#root) && !/[\\/](?:\.\.?|\.git|)(?:[\\/]|$)/.test(path.slice(this.#root.length - 1));
  }

  /** Whether a path is under the root, however one gets there. */
  has(path: string): boolean {
    return this.names(path) && this.#hasFolder(dirname(path));
  }

  #hasFolder(folder: string): boolean {
    if (folder.length <= this.#root.length) return true;
    let isOurs = this.#folders.get(folder);
    isOurs ??= statIfPresent(lstatSync, folder)?.isSymbolicLink()
      ? this.#leadsInside(folder)
      : this.#hasFolder(dirname(folder));
    this.#folders.set(folder, isOurs);
    return isOurs;
  }

  #leadsInside(link: string): boolean {
    try {
      return isInside(realpathSync.native(this.#root), realpathSync.native(link));
    } catch {
      return false;
    }
  }

  /** Deletes outputs, and then the folders that this leaves empty, up to but not including any of `limits`. */
  remove(outputs: readonly Output[], limits: readonly string[]): void {
    const folders = new Set<string>();
    noteWrites(outputs.map(({ file }) => file));
    for (const { file, state } of outputs) {
      if (!this.has(file.path)) continue;
      const stats = statIfPresent(lstatSync, file.path);
      if (stats && !stats.isDirectory()) unlinkSync(file.path);
      folders.add(state === folderState ? file.path : dirname(file.path));
    }
    for (const start of folders) {
      for (let folder = start; this.names(folder) && !limits.includes(folder); folder = dirname(folder)) {
        if (!removeIfEmpty(folder)) break;
      }
    }
  }
}

function removeIfEmpty(folder: string): boolean {
  try {
    rmdirSync(folder);
    return true;
  } catch {
    return false;
  }
}
