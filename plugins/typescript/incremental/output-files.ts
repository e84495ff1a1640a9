import { rmdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { isInside } from 'tsbt';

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
