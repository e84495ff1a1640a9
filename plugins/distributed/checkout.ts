import { execFile } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Build, State } from 'tsbt';
import { gitEnvironment } from '../../toolkit/git/working-tree.ts';
import { hashText } from '../cache/index.ts';

/** A hash of all that git keeps of a checkout, edits included, or `undefined` if git cannot say. */
export async function checkoutHash({ build, host }: State): Promise<string | undefined> {
  const env = gitEnvironment(build.root, host.env);
  const git = async (...args: string[]): Promise<string> =>
    (await promisify(execFile)('git', args, { cwd: build.root, env, maxBuffer: Infinity })).stdout;
  try {
    const edits = ['diff-index', '--patch', '--full-index', '--no-ext-diff', 'HEAD', '--'];
    return hashText((await Promise.all([git('rev-parse', 'HEAD^{tree}'), git(...edits)])).join());
  } catch {
    return undefined;
  }
}

// A file, since the machines of a CI service have the same paths, and often the same name.
const markOf = ({ targetRoot }: Build, run: string): string => join(targetRoot, `.coordinator-${hashText(run)}`);

/** Marks a checkout as that of a run's coordinator, until the function that it gives is called. */
export function markCheckout(build: Build, run: string): () => void {
  try {
    build.createTargetFolder('.');
    writeFileSync(markOf(build, run), '');
  } catch {
    // Where nothing can be written, the coordinator holds no locks either.
    return () => {};
  }
  return () => rmSync(markOf(build, run), { force: true });
}

/** Whether a run's coordinator is at work in this very checkout, where it and an agent would wait for each other. */
export function isCoordinatedHere(build: Build, run: string): boolean {
  return existsSync(markOf(build, run));
}
