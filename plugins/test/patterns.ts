import { posix, resolve } from 'node:path';
import { relativePath } from 'tsbt';

/** Where a pattern's paths may start from. */
export interface PatternBase {
  readonly project: string;
  readonly root: string;
  readonly cwd: string;
}

/** Whether a pattern takes tests away from the others. */
export const isExclusion = (pattern: string): boolean => pattern.startsWith('-');

/**
 * A test of files against one pattern. Without a `*`, it matches any part of the path in the project, or is the path of
 * a file or folder. With one, it must match a whole path or file name, whose extensions may be left out.
 */
function patternMatcher(pattern: string, { project, root, cwd }: PatternBase): (file: string) => boolean {
  const text = pattern.replaceAll('\\', '/').replace(/^\.\/(?=.)/, '');
  if (text.includes('*')) {
    const source = text
      .replace(/[.+?^${}()|[\]]/g, '\\$&')
      .replace(/\*\*\/|\*+/g, (stars) => (stars.endsWith('/') ? '(.*/)?' : '.*'));
    const expression = new RegExp(`^${source}((\\.(test|spec))?\\.\\w+)?$`, 'is');
    return (file) => {
      const name = relativePath(project, file);
      const paths = text.includes('/') ? [relativePath(root, file), relativePath(cwd, file)] : [posix.basename(name)];
      return [name, ...paths].some((each) => expression.test(each));
    };
  }
  // `a.test.ts` names a file, and so does not match `data.test.ts`.
  const part = (/^[^.].*\.[cm]?[jt]sx?$/.test(text) ? `/${text}` : text).toLowerCase();
  const named = relativePath(root, resolve(cwd, text));
  return (file) => {
    const inBuild = relativePath(root, file);
    const searched = text.includes('/') ? inBuild : relativePath(project, file);
    return `/${searched}`.toLowerCase().includes(part) || named === '' || `${inBuild}/`.startsWith(`${named}/`);
  };
}

/** The files that match any of the patterns, or all if there are none, less those that a `-pattern` matches. */
export function selectFiles(
  files: readonly string[],
  patterns: readonly string[],
  base: PatternBase,
): { selected: string[]; matched: string[] } {
  const wanted = patterns
    .filter((pattern) => !isExclusion(pattern))
    .map((text) => ({ text, matches: patternMatcher(text, base) }));
  const excluded = patterns.filter(isExclusion).map((pattern) => patternMatcher(pattern.slice(1), base));
  const kept = files.filter((file) => !excluded.some((matches) => matches(file)));
  return {
    selected: wanted.length === 0 ? kept : kept.filter((file) => wanted.some(({ matches }) => matches(file))),
    matched: wanted.filter(({ matches }) => kept.some(matches)).map(({ text }) => text),
  };
}
