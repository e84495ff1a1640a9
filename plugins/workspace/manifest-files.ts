import { existsSync, readFileSync, realpathSync, rmSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { isRecord, writeAtomically } from 'tsbt';
import { readIfValid } from './installed-tree.ts';
import { stringEntries } from './layout.ts';
import type { Member } from './members.ts';

/** A file's bytes, if it exists. */
export const contentOf = (file: string): Buffer | undefined => (existsSync(file) ? readFileSync(file) : undefined);

/** Gives a file some content, or removes it. Its mode stays, and a link stays a link. */
export function replaceContent(file: string, content: Buffer | undefined): void {
  if (content === undefined) return rmSync(file, { force: true });
  if (!existsSync(file)) return writeAtomically(file, content);
  if (!content.equals(readFileSync(file))) writeAtomically(realpathSync(file), content, { mode: statSync(file).mode });
}

/** What a manifest says, whichever of the equivalent ways it is written in. */
function meaningOf(file: string): object | undefined {
  const manifest = readIfValid(file);
  if (!manifest) return undefined;
  const { name, bin } = manifest;
  const programs = stringEntries(typeof bin === 'string' ? { [String(name)]: bin } : bin).map(([program, path]) => [
    posix.basename(program),
    posix.normalize(path),
  ]);
  const isEmpty = (value: unknown): boolean =>
    value === false || ((isRecord(value) || Array.isArray(value)) && Object.keys(value).length === 0);
  const fields = Object.entries({ ...manifest, bin: Object.fromEntries(programs) });
  return Object.fromEntries(fields.filter(([, value]) => !isEmpty(value)));
}

/**
 * Undoes a package manager's formatting of the manifests: at each install, Yarn sorts their lists and drops the empty
 * ones. An edit that says something new is the user's or a script's, and stays.
 */
export async function keepingManifests(members: readonly Member[], install: () => Promise<void>): Promise<void> {
  const files = members.map(({ directory }) => join(directory, 'package.json'));
  const originals = files.map((file) => ({ file, content: contentOf(file), meaning: meaningOf(file) }));
  try {
    await install();
  } finally {
    for (const { file, content, meaning } of originals) {
      if (meaning && isDeepStrictEqual(meaning, meaningOf(file))) replaceContent(file, content);
    }
  }
}
