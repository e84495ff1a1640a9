import { chmodSync, mkdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';

/**
 * Keeps other users out of a folder, which it creates if need be. A folder that is there for more than its caller, such as
 * `/tmp` or the user's own home, is left as it is, and so is one that cannot be changed.
 */
export function makePrivate(folder: string): void {
  try {
    const stats = statSync(folder, { throwIfNoEntry: false });
    if (!stats) {
      mkdirSync(dirname(folder), { recursive: true });
      return mkdirSync(folder, { mode: 0o700 });
    }
    const isOpen = stats.isDirectory() && stats.uid === process.geteuid?.() && (stats.mode & 0o077) !== 0;
    if (!isOpen || stats.mode & 0o1000 || folder === process.getBuiltinModule('node:os').homedir()) return;
    chmodSync(folder, stats.mode & 0o700);
  } catch {
    // Whatever writes there says so if it cannot.
  }
}
