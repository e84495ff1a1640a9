import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { foldersUpFrom, relativePath } from 'tsbt';
import { contentHash, unreadable, type TrackedFile } from '../file/tracked-file.ts';
import type { Places } from '../fingerprint/places.ts';
import type { Output } from './output.ts';

/** Whether a path, as last looked at, holds nothing to lose. A killed run leaves such a file where it was writing. */
export const isBlank = ({ size, link }: TrackedFile): boolean => size === 0 && link === undefined;

/** Whether a regular file is at an output's path, and holds something other than what the task wrote. */
export function isRewritten({ file, state }: Output): boolean {
  const now = file.ownState();
  if (file.link !== undefined || isBlank(file)) return false;
  return now === unreadable || (contentHash(now) !== undefined && contentHash(now) !== contentHash(state));
}

/** The files that git keeps under a folder, relative to it. `options` are those of `git ls-files`. */
export function committedIn(root: string, ...options: string[]): Set<string> {
  if (!foldersUpFrom(root).some((folder) => existsSync(join(folder, '.git')))) return new Set();
  const { stdout } = spawnSync('git', ['ls-files', '-z', ...options], {
    cwd: root,
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  return new Set(stdout?.split('\0'));
}

/**
 * The recorded outputs that somebody has made their own, as when `a.ts` gives way to a hand-written `a.js`. They hold
 * something else now, and either lie beside the task's `inputs` or are in git's sight: kept, or new and not ignored.
 * Any other edit is taken for damage.
 */
export function adoptedAmong(
  outputs: readonly Output[],
  inputs: ReadonlyMap<TrackedFile, string>,
  { root }: Places,
): Set<TrackedFile> {
  const rewritten = outputs.filter(isRewritten).map(({ file }) => file);
  if (rewritten.length === 0) return new Set();
  const sourceFolders = new Set([...inputs.keys()].map(({ path }) => dirname(path)));
  let committed: Set<string> | undefined;
  const isAdopted = ({ path }: TrackedFile): boolean =>
    sourceFolders.has(dirname(path)) ||
    (committed ??= committedIn(root, '--cached', '--others', '--exclude-standard')).has(relativePath(root, path));
  return new Set(rewritten.filter(isAdopted));
}
