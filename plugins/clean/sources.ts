import { existsSync } from 'node:fs';
import { foldersUpFrom, isInside, readText, type Build } from 'tsbt';
import { gitIgnoreTest } from '../workspace/index.ts';

/**
 * Makes a test of whether someone wrote a file by hand: it is TypeScript, no task is recorded to have written it, and
 * git does not ignore it. The compiler is not asked, so that a build whose `tsconfig` is broken can still be cleaned.
 */
export function sourceTest(
  { root, targetRoot }: Build,
  target: string,
  outputs: readonly string[],
): (file: string) => boolean {
  const written = new Set(outputs);
  const isIgnored = gitIgnoreTest(root, (file) => (existsSync(file) ? readText(file) : undefined));
  const isGenerated = (path: string, isFolder: boolean): boolean =>
    path === target || path === targetRoot || /[\\/]node_modules$/.test(path) || isIgnored(path, isFolder);
  return (file) =>
    /(?<!\.d)\.(?:[cm]?ts|tsx)$/.test(file) &&
    !written.has(file) &&
    !foldersUpFrom(file).some((path) => path !== root && isInside(root, path) && isGenerated(path, path !== file));
}
