import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord, readJson } from 'tsbt';
import { perRun } from '../run-memo.ts';

/** The fields of the `package.json` in a folder. The compiler takes a broken one for empty. */
export const manifestIn = perRun((folder): Record<string, unknown> | undefined => {
  const file = join(folder, 'package.json');
  if (!existsSync(file)) return undefined;
  try {
    const manifest = readJson(file);
    return isRecord(manifest) ? manifest : {};
  } catch {
    return {};
  }
});

/** The entry of a table of patterns, such as `exports` or `paths`, that fits a name best, and what its `*` stands for. */
export function entryFor(table: unknown, name: string): { value: unknown; fill(target: string): string } | undefined {
  if (!isRecord(table)) return undefined;
  if (Object.hasOwn(table, name)) return { value: table[name], fill: (target) => target };
  const [best] = Object.keys(table)
    .map((pattern) => ({ pattern, parts: pattern.replace(/^([^*]*\/)$/, '$1*').split('*') }))
    .filter(({ parts: [before = '', after] }) => {
      return after !== undefined && name.startsWith(before) && name.slice(before.length).endsWith(after);
    })
    .sort((a, b) => (b.parts[0]?.length ?? 0) - (a.parts[0]?.length ?? 0));
  if (!best) return undefined;
  const [before = '', after = ''] = best.parts;
  const middle = name.slice(before.length, name.length - after.length);
  const fill = (target: string): string =>
    best.pattern.includes('*') ? target.split('*').join(middle) : target + middle;
  return { value: table[best.pattern], fill };
}

/**
 * Tries the targets of an entry of `exports` or `imports` in order, and says whether one was found. Which of `import`,
 * `require` and `node` holds depends on the importer, so a find under one of those does not end the search.
 */
export function tryTargets(value: unknown, custom: readonly unknown[], attempt: (target: string) => boolean): boolean {
  if (typeof value === 'string') return attempt(value);
  if (Array.isArray(value)) return value.some((each) => tryTargets(each, custom, attempt));
  let isFound = false;
  for (const [condition, target] of Object.entries(isRecord(value) ? value : {})) {
    const holds = condition === 'types' || condition === 'default' || custom.includes(condition);
    if (!holds && !/^(import$|require$|node$|types@)/.test(condition)) continue;
    if (!tryTargets(target, custom, attempt)) continue;
    if (holds) return true;
    isFound = true;
  }
  return isFound;
}
