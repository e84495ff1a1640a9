import { createRequire } from 'node:module';
import type FastGlob from 'fast-glob';
import type { Word } from './syntax.ts';

/** The arguments that `sh` makes of some words in a folder. `**` is `*` to it, and a pattern that matches nothing stays. */
export function expandWords(words: readonly Word[], directory: string): string[] {
  return words.flatMap(({ value, glob }) => {
    if (glob === undefined) return value;
    const fastGlob: typeof FastGlob = createRequire(import.meta.url)('fast-glob');
    const isFolder = glob.endsWith('/');
    const found = fastGlob.sync(glob.replace(/\*+/g, '*').replace(/\/$/, ''), {
      cwd: directory,
      onlyFiles: false,
      onlyDirectories: isFolder,
      markDirectories: isFolder,
      suppressErrors: true,
    });
    const prefix = (path: string): string => (value.startsWith('./') && !path.startsWith('./') ? `./${path}` : path);
    return found.length > 0 ? found.map(prefix).sort() : value;
  });
}
