import { closeSync, fchmodSync, fstatSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { sep } from 'node:path';
import { writePieces } from './pieces.ts';
import { stampOf, type Stamp } from './stamp.ts';

/** Files to create, with their contents in one buffer, which makes them cheap to hand to another thread. */
export interface Creation {
  readonly bytes: Uint8Array;
  readonly files: readonly (readonly [path: string, mode: number, start: number, end: number])[];
}

/** Creates a file that does not exist, and gives its stamp. A mode holds exactly, whatever the umask. */
export function createFile(path: string, mode: number | undefined, pieces: Iterable<Uint8Array>): Stamp {
  const descriptor = openSync(path, 'wx', mode);
  try {
    writePieces(descriptor, pieces);
    const stats = fstatSync(descriptor);
    if (mode === undefined || (stats.mode & 0o777) === mode) return stampOf(stats);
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
