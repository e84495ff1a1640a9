import { closeSync, fstatSync, lstatSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BuildError, isRecord } from 'tsbt';
import { stampOf } from './creation.ts';
import { writePieces } from './pieces.ts';
import type { Stamp } from './tracked-file.ts';

/** A file to write. */
export interface FileContent {
  /** It is absolute. */
  readonly path: string;
  readonly content: string | Uint8Array;
}

/** A file that was created, with what `stat` said of it at once. */
export interface Created {
  readonly path: string;
  readonly bytes: Uint8Array;
  readonly stamp: Stamp;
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

function create(path: string, bytes: Uint8Array): Created {
  const descriptor = openSync(path, 'w');
  try {
    writePieces(descriptor, [bytes]);
    return { path, bytes, stamp: stampOf(fstatSync(descriptor)) };
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Writes files, and leaves those that are already right untouched, so that nothing that watches them stirs. It gives
 * those in folders that it had to make.
 */
export function writeFiles(files: Iterable<FileContent>): Created[] {
  const isNew = new Map<string, boolean>();
  const created: Created[] = [];
  for (const { path, content } of files) {
    const folder = dirname(path);
    const bytes = typeof content === 'string' ? Buffer.from(content) : content;
    try {
      if (!isNew.has(folder)) isNew.set(folder, mkdirSync(folder, { recursive: true }) !== undefined);
      if (isNew.get(folder)) created.push(create(path, bytes));
      else if (!holds(path, bytes)) replace(path, bytes);
    } catch (error) {
      const code = isRecord(error) ? error['code'] : error;
      throw new BuildError(`This output cannot be written (${String(code)}).`, {
        position: { file: path },
        cause: error,
      });
    }
  }
  return created;
}
