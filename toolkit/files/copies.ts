import { closeSync, constants, copyFileSync, linkSync, lstatSync, mkdirSync, openSync, readSync } from 'node:fs';
import { renameSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The folder in `target/` that holds the copies of files that tsbt has deleted or overwritten. */
export const rescueFolderName = '.rescued';

const entryAt = (path: string) => lstatSync(path, { throwIfNoEntry: false });

function digestOf(path: string): string {
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  const [descriptor, piece] = [openSync(path, 'r'), Buffer.allocUnsafe(1 << 16)];
  try {
    for (let size; (size = readSync(descriptor, piece)) > 0;) hash.update(piece.subarray(0, size));
  } finally {
    closeSync(descriptor);
  }
  return hash.digest('hex').slice(0, 16);
}

/** Renames an earlier copy after its content, so that each version is kept, and kept once. It gives the new path. */
function setAside(path: string): string {
  const aside = `${path}.${entryAt(path)?.isFile() ? digestOf(path) : Date.now()}~`;
  renameSync(path, aside);
  return aside;
}

/** A copy that has just been made. */
export interface Copy {
  /** Whether the file again holds what the copy does. */
  isSame(): boolean;
  takeBack(): void;
}

/**
 * Keeps a copy of a file at `name` below `folder`. No earlier copy is lost.
 * @param isUnlinked whether the file is about to be unlinked rather than written into, so that a hard link will do
 */
export function keepCopy(path: string, folder: string, name: string, isUnlinked: boolean): Copy {
  const steps = name.split(/[\\/]/);
  for (let length = 1; length < steps.length; length++) {
    const above = join(folder, ...steps.slice(0, length));
    if (entryAt(above)?.isDirectory() === false) setAside(above);
  }
  const copy = join(folder, name);
  mkdirSync(dirname(copy), { recursive: true });
  const earlier = entryAt(copy) && setAside(copy);
  try {
    copyFileSync(path, copy, constants.COPYFILE_FICLONE);
  } catch (error) {
    // A link takes no room and needs no right to read, so a full disk can still be cleaned.
    if (!isUnlinked) throw error;
    linkSync(path, copy);
  }
  const isSame = (): boolean => {
    try {
      return entryAt(path)?.isFile() === true && digestOf(path) === digestOf(copy);
    } catch {
      // A file has taken the place of its folder, or it cannot be read.
      return false;
    }
  };
  const takeBack = (): void => {
    try {
      if (earlier) return renameSync(earlier, copy);
      rmSync(copy);
      for (let above = dirname(copy); above.length >= folder.length; above = dirname(above)) rmdirSync(above);
    } catch {
      // The first folder that holds anything else ends it, and a copy too many does no harm.
    }
  };
  return { isSame, takeBack };
}
