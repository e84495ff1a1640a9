import { statSync, type Stats } from 'node:fs';
import { isOutOfDescriptors } from 'tsbt';

/** What a look at the disk gives, or nothing if it fails: the compiler, too, passes over what it cannot read. */
export function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    return undefined;
  }
}

/** What a path leads to, if anything. */
export const statOf = (path: string): Stats | undefined => attempt(() => statSync(path, { throwIfNoEntry: false }));

/** Whether a path leads to a file. */
export const isFile = (path: string): boolean => statOf(path)?.isFile() === true;
