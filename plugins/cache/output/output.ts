import type { Authorship } from '../../../toolkit/files/ownership.ts';
import { hashText } from '../file/hash.ts';
import { absent, contentHash, type TrackedFile } from '../file/tracked-file.ts';
import type { Places } from '../fingerprint/places.ts';

/** A file, link or empty folder as a task left it. */
export interface Output {
  readonly file: TrackedFile;
  /** A file's state, `folder`, or `link` and where it points. */
  readonly state: string;
  /** A file's permissions, and otherwise 0. */
  readonly mode: number;
  /** A file's size, and otherwise 0. */
  readonly size: number;
  /** How sure it is that the task wrote it in this checkout. A stored result does not say. */
  readonly authorship?: Authorship | undefined;
}

/** The state of an output that is a folder. What has been put in it since is not its concern. */
export const folderState = 'folder';
/** Starts the state of an output that is a link. */
export const linkState = 'link ';

function stateAsOutput({ link, state }: TrackedFile, places: Places): string {
  if (link !== undefined) return linkState + places.portableText(link);
  return state[0] === '/' ? folderState : state;
}

/** A path as an output, going by the last look at it, or `undefined` if nothing is there. */
export function outputAt(file: TrackedFile, places: Places): Output | undefined {
  const state = stateAsOutput(file, places);
  if (state === absent) return undefined;
  return contentHash(state)
    ? { file, state, mode: file.mode & 0o777, size: file.size }
    : { file, state, mode: 0, size: 0 };
}

/** Whether an output is on disk as it was left. A package manager may have made it executable since. */
export function isIntact({ file, state, mode }: Output, places: Places): boolean {
  file.ownState();
  const now = stateAsOutput(file, places);
  if (now === state) return mode === 0 || (file.mode & 0o777) === mode || state.endsWith('x');
  return mode !== 0 && now === `${state}x`;
}

/** A hash of the names and contents of outputs. It leaves out permissions, which vary with the umask. */
export function hashOutputs(outputs: readonly Output[], places: Places): string {
  return hashText(outputs.map(({ file, state }) => `${places.pathOf(file)}\0${state}`).join('\n'));
}
