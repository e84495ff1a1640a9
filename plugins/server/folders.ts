import { fstatSync, openSync, statSync } from 'node:fs';

/** The folders that a server's memory is about: the build's and the home folder. */
export class Folders {
  /** Each is held open once it exists, or a new folder in its place could get the same inode. */
  readonly #inodes = new Map<string, number | undefined>();

  add(folder: string): void {
    if (!this.#inodes.has(folder)) this.#inodes.set(folder, undefined);
  }

  /** Whether none that has been seen has since been removed or replaced. */
  check(): boolean {
    return [...this.#inodes].every(([folder, inode]) => {
      try {
        if (inode !== undefined) return statSync(folder).ino === inode;
        this.#inodes.set(folder, fstatSync(openSync(folder, 'r')).ino);
        return true;
      } catch {
        return inode === undefined;
      }
    });
  }
}
