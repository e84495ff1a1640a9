import { copyFileSync, linkSync, mkdirSync, rmSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { BuildError, isInside, showPath, type State } from 'tsbt';
import { isRewritten } from './adoption.ts';
import type { Output } from './output.ts';

/** The folder in `target/` that holds the copies, each at the path that it had in the build. `clean` leaves it. */
const folderName = '.rescued';

function keepCopy(path: string, copy: string): void {
  mkdirSync(dirname(copy), { recursive: true });
  rmSync(copy, { force: true, recursive: true });
  try {
    // It takes no room, so a full disk can still be cleaned.
    linkSync(path, copy);
  } catch {
    copyFileSync(path, copy);
  }
}

/**
 * Keeps a copy of each of some outputs, which are about to be deleted, that no longer holds what its task wrote. Nothing
 * tells a damaged output from a file that was written by hand in its place. It gives the paths of those outputs.
 */
export function rescueEdited(outputs: readonly Output[], { build, host }: State): string[] {
  const target = build.targetRoot;
  const edited = outputs
    .filter(isRewritten)
    .map(({ file }) => file.path)
    .filter((path) => isInside(build.root, path) && !isInside(target, path));
  for (const path of edited) {
    try {
      keepCopy(path, join(build.createTargetFolder(folderName), relative(build.root, path)));
    } catch (cause) {
      const message = `${showPath(path, host.cwd)} may have been written by hand, and no copy of it can be kept, so it stays.`;
      throw new BuildError(message, { hint: 'Move or delete it.', cause });
    }
  }
  return edited;
}

/** Tells the user of files that {@link rescueEdited} has copied. It is no part of any task's log, which may be repeated. */
export function reportRescued([first, ...others]: readonly string[], { build, host, log }: State): void {
  if (first === undefined) return;
  const [shown, folder] = [first, join(build.targetRoot, folderName)].map((path) => showPath(path, host.cwd));
  log.warn(
    others.length === 0
      ? `The old output ${shown} may have been edited, so a copy is kept in ${folder}.`
      : `The old output ${shown} and ${others.length} more may have been edited, so copies are kept in ${folder}.`,
  );
}
