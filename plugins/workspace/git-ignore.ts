import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Ignore } from 'ignore';
import { relativePath } from 'tsbt';

/**
 * Makes a test of whether the `.gitignore` files from `root` down exclude a path. It needs neither git nor a
 * repository. As in git, the answer holds only if no folder above the path is excluded, so ask on the way down.
 */
export function gitIgnoreTest(
  root: string,
  read: (file: string) => string | undefined,
): (path: string, isDirectory: boolean) => boolean {
  const known = new Map<string, Ignore | undefined>();
  const rulesIn = (directory: string): Ignore | undefined => {
    if (!known.has(directory)) {
      const text = read(join(directory, '.gitignore'));
      known.set(directory, text === undefined ? undefined : parseRules(text));
    }
    return known.get(directory);
  };
  return (path, isDirectory) => {
    for (let directory = dirname(path); directory.length >= root.length; directory = dirname(directory)) {
      const verdict = rulesIn(directory)?.test(relativePath(directory, path) + (isDirectory ? '/' : ''));
      if (verdict?.ignored || verdict?.unignored) return verdict.ignored;
      if (directory === root) break;
    }
    return false;
  };
}

function parseRules(text: string): Ignore {
  const ignore: typeof import('ignore') = createRequire(import.meta.url)('ignore');
  return ignore({ ignoreCase: false, allowRelativePaths: true }).add(text);
}
