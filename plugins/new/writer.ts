import {
  chmodSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { BuildError, foldersUpFrom, isBuildError, isInside, relativePath, toError } from 'tsbt';
import type { ProjectFile } from './giter8/expansion.ts';

/** Where a project goes. */
export interface Destination {
  /** The folder that the user chose. It may be a link. */
  readonly base: string;
  /** The project's folder: `base`, or below it by a name that the template had a say in. */
  readonly directory: string;
}

const entryAt = (path: string): ReturnType<typeof lstatSync> => lstatSync(path, { throwIfNoEntry: false });

/**
 * Writes all of a project or none of it. The files are made in a staging folder and renamed into place, so a new
 * folder appears in one step. If a later step or `finish` fails, each rename is undone.
 */
export function writeProject(
  destination: Destination,
  files: readonly ProjectFile[],
  { force, finish }: { force: boolean; finish?: () => void },
): void {
  const { directory } = destination;
  const renames: (readonly [from: string, to: string])[] = [];
  let staging: string | undefined;
  function move(from: string, to: string): void {
    renameSync(from, to);
    renames.push([from, to]);
  }
  function merge(from: string, to: string, backups: string): void {
    for (const name of readdirSync(from)) {
      const [source, target] = [join(from, name), join(to, name)];
      if (entryAt(target)?.isDirectory()) merge(source, target, backups);
      else {
        if (entryAt(target)) move(target, join(backups, String(renames.length)));
        move(source, target);
      }
    }
  }

  try {
    checkWay(destination, files, force);
    const existing = foldersUpFrom(directory).find((folder) => entryAt(folder)) ?? directory;
    staging = mkdtempSync(join(existing, '.tsbt-new-'));
    const staged = join(staging, 'files');
    for (const { path, content, mode } of files) {
      const file = join(staged, relative(existing, directory), path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, content, { flag: 'wx' });
      chmodSync(file, mode);
    }
    merge(staged, existing, staging);
    finish?.();
  } catch (error) {
    // Should this fail too, the staging folder stays, since it holds the files that were replaced.
    for (const [from, to] of renames.reverse()) renameSync(to, from);
    if (staging !== undefined) rmSync(staging, { recursive: true, force: true });
    if (isBuildError(error)) throw error;
    throw new BuildError(`Cannot write the project: ${toError(error).message}`, {
      position: { file: directory },
      hint: 'Nothing was changed.',
      cause: error,
    });
  }
  rmSync(staging, { recursive: true, force: true });
}

function checkWay({ base, directory }: Destination, files: readonly ProjectFile[], force: boolean): void {
  const targets = files.map(({ path }) => join(directory, path));
  const folders = new Set(targets.flatMap((target) => foldersUpFrom(dirname(target)).reverse()));
  const refuse = (file: string, message: string): BuildError =>
    new BuildError(message, { position: { file }, hint: 'Move it away, or choose another folder with --out.' });

  for (const folder of folders) {
    const entry = isInside(folder, base) ? statSync(folder, { throwIfNoEntry: false }) : entryAt(folder);
    if (entry?.isSymbolicLink()) throw refuse(folder, 'This is a link, and a template never writes through one.');
    if (entry && !entry.isDirectory()) throw refuse(folder, 'This is a file, but the template needs a folder here.');
  }
  for (const file of targets) {
    if (folders.has(file)) throw new BuildError('The template makes this a file and a folder.', { position: { file } });
    if (entryAt(file)?.isDirectory()) throw refuse(file, 'This is a folder, but the template has a file here.');
  }
  const taken = force ? [] : targets.filter((file) => entryAt(file)).map((file) => relativePath(directory, file));
  if (taken.length === 0) return;
  const list = taken.slice(0, 5).join(', ') + (taken.length > 5 ? ` and ${taken.length - 5} more` : '');
  throw new BuildError(`${list} already ${taken.length === 1 ? 'exists' : 'exist'}, so nothing was written.`, {
    position: { file: directory },
    hint: 'Overwrite with --force, or choose another folder with --name=<name> or --out <folder>.',
  });
}
