import { join, relative } from 'node:path';
import { BuildError, isInside, showPath, type Build, type State } from 'tsbt';
import { keepCopy, rescueFolderName, type Copy } from '../../../toolkit/files/copies.ts';
import { GitView } from '../../../toolkit/git/git-view.ts';
import { needsCopy, type Provenance } from '../../../toolkit/files/ownership.ts';
import { visits } from '../record/visits.ts';

/** What git makes of a build's files. It is asked anew in each run. */
export function gitViewOf(build: Build): GitView {
  const visit = visits.get(build);
  return visit ? (visit.git ??= new GitView(build.root, { env: visit.env })) : new GitView(build.root);
}

/** Keeps copies in `target/.rescued/` of the files that one task deletes or overwrites, where they need one. */
export class Rescue {
  readonly #state: State;
  readonly #copies = new Map<string, Copy>();

  constructor(state: State) {
    this.#state = state;
  }

  /** Call it for regular files that are about to go. It throws if one must not, since no copy of it can be kept. */
  before(action: 'unlinking' | 'writing', files: readonly Provenance[]): void {
    if (files.length === 0) return;
    const { build, host } = this.#state;
    const git = gitViewOf(build);
    for (const file of files) {
      const { path } = file;
      if (isInside(build.targetRoot, path) || !needsCopy(file, git)) continue;
      // An `outDir` may lie outside the build.
      const name = relative(build.root, path).replace(/(?<=^|[\\/])\.\.(?=[\\/])|:/g, '__');
      try {
        this.#copies.set(
          path,
          keepCopy(path, build.createTargetFolder(rescueFolderName), name, action === 'unlinking'),
        );
      } catch (cause) {
        const message = `${showPath(path, host.cwd)} may have been written by hand, and no copy of it can be kept, so it stays.`;
        throw new BuildError(message, { hint: 'Move or delete it.', cause });
      }
    }
  }

  /** Takes back the copy of a file that has turned out to be in no danger. */
  withdraw(path: string): void {
    this.#copies.get(path)?.takeBack();
    this.#copies.delete(path);
  }

  /** Takes back the copies of the files that have been written with the bytes that they had. Call it after the writing. */
  withdrawUnchanged(): void {
    for (const [path, copy] of this.#copies) if (copy.isSame()) this.withdraw(path);
  }

  /** Keeps the copy of a file, but says nothing of it. */
  leaveUnmentioned(path: string): void {
    this.#copies.delete(path);
  }

  /** Tells the user of the copies so far. It is no part of any task's log, which may be repeated. */
  report(): void {
    const { build, host, log } = this.#state;
    const [first, ...others] = this.#copies.keys();
    if (first === undefined) return;
    this.#copies.clear();
    const [shown, folder] = [first, join(build.targetRoot, rescueFolderName)].map((path) => showPath(path, host.cwd));
    log.warn(
      others.length === 0
        ? `The old output ${shown} may have been edited, so a copy is kept in ${folder}.`
        : `The old output ${shown} and ${others.length} more may have been edited, so copies are kept in ${folder}.`,
    );
  }
}
