import { lstatSync, mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BuildError, isInside, isRecord } from 'tsbt';
import type { Output } from '../compiler/program.ts';

function holds(path: string, text: string): boolean {
  try {
    return readFileSync(path, 'utf8') === text;
  } catch {
    return false;
  }
}

/** A link at an output's path is replaced: what it leads to is somebody else's. */
function replace(path: string, text: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(path);
  writeFileSync(path, text);
}

/** Writes outputs, and leaves those that are already right untouched, so that nothing that watches them stirs. */
export function writeOutputs(outputs: readonly Output[]): void {
  const isNew = new Map<string, boolean>();
  for (const { path, text } of outputs) {
    const folder = dirname(path);
    try {
      if (!isNew.has(folder)) isNew.set(folder, mkdirSync(folder, { recursive: true }) !== undefined);
      if (isNew.get(folder)) writeFileSync(path, text);
      else if (!holds(path, text)) replace(path, text);
    } catch (error) {
      const code = isRecord(error) ? error['code'] : error;
      throw new BuildError(`This output cannot be written (${String(code)}).`, {
        position: { file: path },
        cause: error,
      });
    }
  }
}

/** Deletes outputs that lie in the build, and the folders that this leaves empty. */
export function deleteOutputs(paths: readonly string[], root: string): void {
  for (const path of paths.filter((each) => isInside(root, each))) {
    rmSync(path, { force: true });
    try {
      for (let folder = dirname(path); folder !== root; folder = dirname(folder)) rmdirSync(folder);
    } catch {
      // The first folder that holds anything else ends it.
    }
  }
}
