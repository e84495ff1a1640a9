import { statSync, utimesSync } from 'node:fs';
import type { FileTime } from './stamp.ts';
import type { TrackedFile } from './tracked-file.ts';

/**
 * Reads the clock of a file system by touching a file. `Date.now()` will not do: the kernel stamps files with a
 * coarser clock that lags it, and a network drive with another machine's.
 */
export function readFileClock(path: string): FileTime {
  try {
    const touch = (): { dev: number; ctimeMs: number } => {
      const seconds = Date.now() / 1000;
      utimesSync(path, seconds, seconds);
      return statSync(path);
    };
    // Some systems give a file whose time was just read a finer one, so there the second touch has moved on.
    const [first, { dev, ctimeMs }] = [touch(), touch()];
    return { dev, time: ctimeMs, isExact: ctimeMs > first.ctimeMs };
  } catch {
    return { dev: -1, time: Date.now(), isExact: false };
  }
}

/** Whether a file, as last looked at, has been written since a moment. A time that lies ahead says nothing. */
export function isWrittenSince({ ctime }: TrackedFile, { time, isExact }: FileTime): boolean {
  return (isExact ? ctime >= time : ctime > time) && ctime < Math.max(time, Date.now()) + 60_000;
}
