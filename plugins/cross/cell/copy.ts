import { constants, copyFileSync, lstatSync, mkdirSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { symlinkSync, writeFileSync, type Stats } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { BuildError, isInside, isRecord, readJson, writeAtomically } from 'tsbt';
import { hashText } from '../../cache/index.ts';

/** One entry of a copy: the content of a file, a text, or a link. */
export type Item = { readonly file: string } | { readonly text: string } | { readonly link: string };

/** What a copy is to hold, by path from its root. */
export type Plan = Map<string, Item>;

/** For each path that was put in a copy: what it was made from, and how it then looked. */
type Ledger = Map<string, string>;

const formatVersion = 1;
/** A file that changed this recently could change again and keep its times. */
const settlingMs = 50;
const ledgerFile = (root: string): string => join(dirname(root), '.copied.json');

function readLedger(root: string): Ledger | undefined {
  try {
    const stored = readJson(ledgerFile(root));
    if (!isRecord(stored) || stored['version'] !== formatVersion || !isRecord(stored['paths'])) return undefined;
    const entries = Object.entries(stored['paths']).filter(([path]) => isInside(dirname(root), join(root, path)));
    return new Map(entries.map(([path, stamp]) => [path, String(stamp)]));
  } catch {
    return undefined;
  }
}

const writeLedger = (root: string, ledger: Ledger): void =>
  writeAtomically(ledgerFile(root), JSON.stringify({ version: formatVersion, paths: Object.fromEntries(ledger) }));

const stampOf = (stats: Stats | undefined): string =>
  stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : 'absent';

function stampOfCopy(path: string): string {
  try {
    return stampOf(lstatSync(path, { throwIfNoEntry: false }));
  } catch {
    // A file stands where one of its folders should.
    return 'absent';
  }
}

/** Stands for an item's content. It is `undefined` for a file that has just been deleted. */
function originOf(item: Item): string | undefined {
  if (!('file' in item)) return 'link' in item ? `> ${item.link}` : hashText(item.text);
  const stats = statSync(item.file, { throwIfNoEntry: false });
  return stats && (Date.now() - stats.ctimeMs < settlingMs ? `unsettled ${Date.now()}` : stampOf(stats));
}

function remove(root: string, path: string): void {
  if (stampOfCopy(join(root, path)) === 'absent') return;
  rmSync(join(root, path), { recursive: true, force: true });
  try {
    for (let folder = dirname(join(root, path)); folder.length > root.length; folder = dirname(folder))
      rmdirSync(folder);
  } catch {
    // The first folder that holds anything else ends it.
  }
}

function place(path: string, item: Item): void {
  mkdirSync(dirname(path), { recursive: true });
  // Never through a link, which may lead to the user's own files.
  rmSync(path, { recursive: true, force: true });
  if ('file' in item) copyFileSync(item.file, path, constants.COPYFILE_FICLONE);
  else if ('text' in item) writeFileSync(path, item.text);
  else {
    const isFile =
      process.platform === 'win32' && statSync(resolve(dirname(path), item.link), { throwIfNoEntry: false })?.isFile();
    symlinkSync(item.link, path, isFile ? 'file' : 'junction');
  }
}

/**
 * Makes a folder hold what a plan says, and leaves alone what tasks have added to it. Gives the number of paths that
 * had changed.
 */
export function updateCopy(root: string, plan: Plan): number {
  const known = readLedger(root);
  // With no record of what was copied, a file that has since been deleted could not be told from an output.
  if (!known) rmSync(dirname(root), { recursive: true, force: true });
  mkdirSync(root, { recursive: true });
  const ledger: Ledger = known ?? new Map();
  const gone = [...ledger.keys()].filter((path) => !plan.has(path));
  for (const path of gone) {
    remove(root, path);
    ledger.delete(path);
  }
  const added = [...plan.keys()].filter((path) => !ledger.has(path));
  for (const path of added) ledger.set(path, '');
  // Noted first, so that a run that is killed leaves nothing unaccounted for.
  if (added.length > 0 || !known) writeLedger(root, ledger);

  let [changed, isTouched] = [gone.length, gone.length > 0];
  for (const [path, item] of plan) {
    const [copy, last = ''] = [join(root, path), ledger.get(path)];
    try {
      const origin = originOf(item);
      if (origin === undefined || last === `${origin}|${stampOfCopy(copy)}`) continue;
      const wasTakenAway = last.startsWith(`${origin}|`) && stampOfCopy(copy) === 'absent';
      place(copy, item);
      ledger.set(path, `${origin}|${stampOfCopy(copy)}`);
      isTouched = true;
      if (!wasTakenAway) changed++;
    } catch (cause) {
      throw new BuildError(
        `${path} cannot be copied to ${root} (${String(isRecord(cause) ? cause['code'] : cause)}).`,
        {
          hint: `If no task needs it, add '!${path}' to crossFiles.`,
          cause,
        },
      );
    }
  }
  if (isTouched) writeLedger(root, ledger);
  return changed;
}

/** The paths that have been put in a copy, from its root. */
export const copiedPaths = (root: string): string[] => [...(readLedger(root)?.keys() ?? [])];
