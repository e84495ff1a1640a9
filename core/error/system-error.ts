import { isBuildError } from './build-error.ts';

const full = 'The disk is full. Free some space: "tsbt cache clear" empties the cache in the home folder.';
const tooManyFiles = 'Too many files are open. Raise the limit (ulimit -n), or lower --concurrency.';

const hints: Readonly<Record<string, string>> = {
  ENOSPC: full,
  EDQUOT: full,
  EMFILE: tooManyFiles,
  ENFILE: tooManyFiles,
};

/** What to do about an error that comes from a lack of something in the system. */
export function hintForShortage(error: NodeJS.ErrnoException): string | undefined {
  const { code = '', syscall } = error;
  // Node.js gives this code for most failures to make a folder together with those above it.
  if (code === 'ENOENT' && syscall === 'mkdir') return 'The disk may be read-only or full.';
  // Running out of file watches has the code of a full disk.
  return syscall === 'watch' ? undefined : hints[code];
}

/**
 * Whether an error, or one behind it, says that no more files can be opened. Code that takes a file which it cannot read for a missing one
 * must let this error through, since it says nothing of the file.
 */
export function isOutOfDescriptors(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const inner = [error.cause, ...(isBuildError(error) ? error.errors : [])];
  return hintForShortage(error) === tooManyFiles || inner.some(isOutOfDescriptors);
}
