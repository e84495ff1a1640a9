import { existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isBuildError, isRecord, readJson, readText } from 'tsbt';

/** The files that `tsconfig` files extend by path. One that is named as a package counts with that package. */
export function extendedBy(configurations: readonly string[]): string[] {
  const found = new Set(configurations);
  for (const file of found) {
    for (const parent of parentsOf(file)) {
      const path = resolve(dirname(file), parent);
      const actual = [path, `${path}.json`].find((each) => existsSync(each) && statSync(each).isFile());
      if (actual !== undefined) found.add(actual);
    }
  }
  return [...found];
}

function parentsOf(file: string): string[] {
  try {
    const config = readJson(file, { comments: true });
    const parents: unknown[] = [isRecord(config) ? config.extends : undefined].flat();
    return parents.filter((parent) => typeof parent === 'string').filter((parent) => parent.startsWith('.'));
  } catch (error) {
    // Whether a broken file matters is for the script to say.
    if (isBuildError(error)) return [];
    throw error;
  }
}

/** Whether some commands run a compiler that trusts its own record of what it has written, going by the files read. */
export function isIncremental(commands: readonly (readonly string[])[], inputs: readonly string[]): boolean {
  const calls = commands.filter((words) => words.some((word) => /^((vue-)?tsc|tsgo)$/.test(word)));
  if (calls.length === 0) return false;
  if (calls.flat().some((word) => /^(-i|--incremental|--composite)$/.test(word))) return true;
  return inputs
    .filter((file) => /tsconfig[^\\/]*\.json$/.test(file))
    .some((file) => /"(incremental|composite)"\s*:\s*true|"extends"\s*:\s*\[?\s*"[^.]/.test(readText(file)));
}
