import type { Stats, statSync } from 'node:fs';

/** What `stat` says of a file: device, inode, size, change time, mode. No program can set the change time back. */
export type Stamp = readonly [dev: number, ino: number, size: number, ctime: number, mode: number];

/** A moment by a file system's own clock: files changed since then have a change time of at least `time`. */
export interface FileTime {
  readonly dev: number;
  readonly time: number;
  /** Whether files that were changed before then are sure to have an earlier time, rather than the same tick. */
  readonly isExact: boolean;
}

/** What `stat` says of a file, as a stamp. */
export const stampOf = ({ dev, ino, size, ctimeMs, mode }: Stats): Stamp => [dev, ino, size, ctimeMs, mode];

const quietly = { throwIfNoEntry: false } as const;

/** What `stat` or `lstat` says of a path, or `undefined` if it fails for any reason. */
export function statIfPresent(stat: typeof statSync, path: string): Stats | undefined {
  try {
    return stat(path, quietly);
  } catch {
    return undefined;
  }
}

/** A text that differs whenever a file that is only replaced or appended to does. */
export const signatureOf = (stats: Stats | undefined): string => `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`;

/**
 * Whether any later write is sure to give a file another change time. Clocks of file systems move in ticks, so two
 * writes in quick succession can share one.
 */
export function isSettled(dev: number, ctimeMs: number, before: FileTime | undefined): boolean {
  if (before?.dev === dev && ctimeMs < before.time) return true;
  return Date.now() - ctimeMs > (ctimeMs % 1000 === 0 ? 2100 : 30);
}
