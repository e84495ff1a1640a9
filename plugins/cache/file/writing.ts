import { existsSync, lstatSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BuildError, isRecord } from 'tsbt';
import { createFile } from './creation.ts';
import { statIfPresent, type Stamp } from './stamp.ts';

/** A file to write. */
export interface FileContent {
  /** It is absolute. */
  readonly path: string;
  readonly content: string | Uint8Array;
}

/** A file that is not yet as it should be. */
export interface Pending {
  readonly path: string;
  readonly bytes: Uint8Array;
  /** Whether nothing is at its path. */
  readonly isNew: boolean;
}

function holds(path: string, bytes: Uint8Array): boolean {
  try {
    return readFileSync(path).equals(bytes);
  } catch {
    return false;
  }
}

/** A link at an output's path is replaced: what it leads to is somebody else's. */
function replace(path: string, bytes: Uint8Array): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(path);
  writeFileSync(path, bytes);
}

/** Those of some files that have to be written. The rest are left untouched, so that nothing that watches them stirs. */
export function pendingAmong(files: Iterable<FileContent>): Pending[] {
  const hasFolder = new Map<string, boolean>();
  const pending = new Map<string, Pending>();
  for (const { path, content } of files) {
    const folder = dirname(path);
    const bytes = typeof content === 'string' ? Buffer.from(content) : content;
    if (!hasFolder.has(folder)) hasFolder.set(folder, existsSync(folder));
    if (hasFolder.get(folder) && holds(path, bytes)) pending.delete(path);
    else pending.set(path, { path, bytes, isNew: !hasFolder.get(folder) || !statIfPresent(lstatSync, path) });
  }
  return [...pending.values()];
}

/** Writes files with their folders. For each new one, it gives what `stat` said of it at once. */
export function writePending(files: readonly Pending[]): (Stamp | undefined)[] {
  const folders = new Set<string>();
  return files.map(({ path, bytes, isNew }) => {
    try {
      if (!isNew) return void replace(path, bytes);
      const folder = dirname(path);
      if (!folders.has(folder)) mkdirSync(folder, { recursive: true });
      folders.add(folder);
      return createFile(path, undefined, [bytes]);
    } catch (cause) {
      const code = isRecord(cause) ? cause['code'] : cause;
      throw new BuildError(`This output cannot be written (${String(code)}).`, { position: { file: path }, cause });
    }
  });
}
