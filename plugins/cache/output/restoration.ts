import { closeSync, lstatSync, mkdirSync, openSync, renameSync, rmSync, chmodSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writePieces } from '../file/pieces.ts';
import {
  absent,
  contentHash,
  noteWrites,
  statIfPresent,
  type FileTime,
  type TrackedFile,
} from '../file/tracked-file.ts';
import type { Places } from '../fingerprint/places.ts';
import type { Contents } from '../store/entry.ts';
import { pathsBelow } from './output-globs.ts';
import { folderState, linkState, type Output } from './output.ts';
import type { Territory } from './territory.ts';

const isThere = (file: TrackedFile): boolean => file.ownState() !== absent || file.link !== undefined;
const isFolder = (file: TrackedFile): boolean => file.ownState()[0] === '/' && file.link === undefined;

/**
 * Whether outputs can be put back without leaving the build, and without destroying anything that is in their way, such
 * as a folder where a file belongs. What is `obsolete` will be gone by then.
 */
export function canRestore(outputs: readonly Output[], obsolete: readonly Output[], territory: Territory): boolean {
  const leaving = new Set(obsolete.map(({ file }) => file.path));
  const leaves = new Set(outputs.flatMap(({ file, state }) => (state === folderState ? [] : file.path)));
  const folders = new Set<string>();
  for (const { file, state } of outputs) {
    if (!territory.has(file.path)) return false;
    if (state !== folderState && isFolder(file) && !pathsBelow(file.path).every((path) => leaving.has(path)))
      return false;
    folders.add(state === folderState ? file.path : dirname(file.path));
  }
  for (const folder of folders) {
    if (!territory.names(folder)) continue;
    const stats = statIfPresent(lstatSync, folder);
    if (leaves.has(folder) || (stats?.isFile() && !leaving.has(folder))) return false;
    folders.add(dirname(folder));
  }
  return true;
}

function createFile(path: string, mode: number, pieces: Iterable<Uint8Array>): void {
  const descriptor = openSync(path, 'wx', mode);
  try {
    writePieces(descriptor, pieces);
  } finally {
    closeSync(descriptor);
  }
}

/** Puts outputs in place. What is there is replaced, never written into: it may be a link to some other file. */
export function writeOutputs(
  outputs: readonly Output[],
  contents: Contents,
  places: Places,
  clock: () => FileTime,
): void {
  if (outputs.length === 0) return;
  const folders = new Set<string>();
  for (const output of outputs) {
    const { file, state, mode } = output;
    const folder = state === folderState ? file.path : dirname(file.path);
    if (!folders.has(folder)) mkdirSync(folder, { recursive: true });
    folders.add(folder);
    if (state === folderState) continue;
    const create = (path: string): void =>
      contentHash(state)
        ? createFile(path, mode, contents.of(output))
        : symlinkSync(places.localText(state.slice(linkState.length)), path);
    if (!isThere(file)) create(file.path);
    else if (file.link === undefined && contentHash(file.state) === contentHash(state) && mode !== 0)
      chmodSync(file.path, mode);
    else replace(file.path, create);
  }
  noteWrites(outputs.map(({ file }) => file));
  const now = clock();
  for (const { file, state, mode } of outputs) {
    file.look(now, contentHash(state));
    if (mode === 0 || (file.mode & 0o777) === mode) continue;
    // The umask has taken something away.
    chmodSync(file.path, mode);
    file.look(now, contentHash(state));
  }
}

function replace(path: string, create: (path: string) => void): void {
  const draft = join(dirname(path), `.${Math.random().toString(36).slice(2)}.tmp`);
  try {
    create(draft);
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}
