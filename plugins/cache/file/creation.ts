import { closeSync, fchmodSync, fstatSync, mkdirSync, openSync, rmSync, type Stats } from 'node:fs';
import { sep } from 'node:path';
import { writePieces } from './pieces.ts';
import type { Stamp } from './tracked-file.ts';

/** Files to create, with their contents in one buffer, which makes them cheap to hand to another thread. */
export interface Creation {
  readonly bytes: Uint8Array;
  readonly files: readonly (readonly [path: string, mode: number, start: number, end: number])[];
}

/** What `stat` says of a file, as a stamp. */
export const stampOf = ({ dev, ino, size, ctimeMs, mode }: Stats): Stamp => [dev, ino, size, ctimeMs, mode];

/** Creates a file that does not exist, with exactly this mode whatever the umask, and gives its stamp. */
export function createFile(path: string, mode: number, pieces: Iterable<Uint8Array>): Stamp {
  const descriptor = openSync(path, 'wx', mode);
  try {
    writePieces(descriptor, pieces);
    const stats = fstatSync(descriptor);
    if ((stats.mode & 0o777) === mode) return stampOf(stats);
    fchmodSync(descriptor, mode);
    return stampOf(fstatSync(descriptor));
  } catch (error) {
    rmSync(path, { force: true });
    throw error;
  } finally {
    closeSync(descriptor);
  }
}

/** Creates files and their folders, and gives the stamp of each. */
export function createFiles({ bytes, files }: Creation): Stamp[] {
  let lastFolder = '';
  return files.map(([path, mode, start, end]) => {
    const folder = path.slice(0, path.lastIndexOf(sep) + 1);
    if (folder !== lastFolder) mkdirSync((lastFolder = folder), { recursive: true });
    return createFile(path, mode, [bytes.subarray(start, end)]);
  });
}
