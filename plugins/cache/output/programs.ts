import { chmodSync, lstatSync } from 'node:fs';
import { resolve } from 'node:path';
import { isInside, isRecord, type Build } from 'tsbt';
import { statIfPresent } from '../file/stamp.ts';
import type { TrackedFile } from '../file/tracked-file.ts';

// A package manager makes the programs of a package executable when it links them, and does not do so again. The tools
// that build them write into the file, which keeps its mode, so tsbt has to keep it too where it replaces the file.

function isProgram(path: string, { projects }: Build): boolean {
  return projects.some(({ directory, manifest }) => {
    if (!manifest || !isInside(directory, path)) return false;
    const { bin, directories }: Readonly<Record<string, unknown>> = manifest;
    const named = isRecord(bin) ? Object.values(bin) : [bin ?? (isRecord(directories) && directories['bin'])];
    return named.some((each) => typeof each === 'string' && isInside(resolve(directory, each), path));
  });
}

/** The mode of a file, if it is an executable one that a `package.json` names as a program. */
export function programMode(file: TrackedFile, build: Build): number | undefined {
  const isExecutable = file.ownState().endsWith('x') && file.link === undefined;
  return isExecutable && isProgram(file.path, build) ? file.mode & 0o777 : undefined;
}

/** Notes which of some files are programs, and gives a function that makes them executable again once they are rewritten. */
export function rememberPrograms(files: Iterable<TrackedFile>, build: Build): () => void {
  const modes = [...files].flatMap((file) => {
    const mode = programMode(file, build);
    return mode === undefined ? [] : [[file.path, mode] as const];
  });
  return () => {
    for (const [path, mode] of modes) {
      const stats = statIfPresent(lstatSync, path);
      if (stats?.isFile() && !(stats.mode & 0o100)) chmodSync(path, mode);
    }
  };
}
