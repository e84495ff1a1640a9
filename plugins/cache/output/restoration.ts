import { chmodSync, lstatSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { isRecord } from 'tsbt';
import { createFile } from '../file/creation.ts';
import { fileThread } from '../file/file-thread.ts';
import { statIfPresent, type FileTime } from '../file/stamp.ts';
import { absent, contentHash, noteWrites, type TrackedFile } from '../file/tracked-file.ts';
import type { Contents } from '../store/entry.ts';
import type { Survey } from '../survey.ts';
import { pathsBelow } from './output-globs.ts';
import { folderState, linkState, type Output } from './output.ts';
import { programMode } from './programs.ts';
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

/** Puts one output in place. What is there is replaced, never written into: it may be a link to some other file. */
function writeOutput(output: Output, contents: Contents, { places, state: { build } }: Survey, draft: string): void {
  const { file, state } = output;
  const mode = (!state.endsWith('x') && programMode(file, build)) || output.mode;
  mkdirSync(state === folderState ? file.path : dirname(file.path), { recursive: true });
  if (state === folderState) return;
  const hash = contentHash(state);
  if (!hash) replace(file.path, draft, (path) => symlinkSync(places.localText(state.slice(linkState.length)), path));
  else if (file.link === undefined && contentHash(file.ownState()) === hash) chmodSync(file.path, mode);
  else replace(file.path, draft, (path) => createFile(path, mode, contents.of(output)));
}

/** Puts outputs in place. `draft` is a path for the task's own use, and `clock` gives the time by their file system. */
export async function writeOutputs(
  outputs: readonly Output[],
  contents: Contents,
  survey: Survey,
  draft: string,
  clock: () => FileTime,
): Promise<void> {
  if (outputs.length === 0) return;
  const { bytes } = contents;
  const isNewFile = ({ file, mode }: Output): boolean => bytes !== undefined && mode !== 0 && !isThere(file);
  const [created, others] = [outputs.filter(isNewFile), outputs.filter((output) => !isNewFile(output))];
  for (const output of others) writeOutput(output, contents, survey, draft);
  const files = created.map((output) => {
    const start = contents.startOf(output);
    return [output.file.path, output.mode, start, start + output.size] as const;
  });
  const stamps = bytes && files.length > 0 ? await fileThread().create({ bytes, files }) : [];
  noteWrites(outputs.map(({ file }) => file));
  const now = clock();
  for (const [index, { file, state }] of created.entries()) file.created(state, stamps[index]!, now);
  for (const { file } of others) file.look(now);
}

/** The draft is not beside the output, where a killed run would leave it to be packed or served. */
function replace(path: string, draft: string, create: (path: string) => void): void {
  rmSync(draft, { force: true });
  try {
    create(draft);
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    // The two are on different file systems, or the draft's folder has been cleaned.
    if (!isRecord(error) || (error['code'] !== 'EXDEV' && error['code'] !== 'ENOENT')) throw error;
    rmSync(path, { force: true });
    create(path);
  }
}
