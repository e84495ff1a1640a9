import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { State } from 'tsbt';
import { hashText } from '../cache/index.ts';

/** A hash of all that git keeps of a checkout, edits included, or `undefined` if git cannot say. */
export async function checkoutHash({ build, host }: State): Promise<string | undefined> {
  const git = async (...args: string[]): Promise<string> =>
    (await promisify(execFile)('git', args, { cwd: build.root, env: host.env, maxBuffer: Infinity })).stdout;
  try {
    const edits = ['diff-index', '--patch', '--full-index', '--no-ext-diff', 'HEAD', '--'];
    return hashText((await Promise.all([git('rev-parse', 'HEAD^{tree}'), git(...edits)])).join());
  } catch {
    return undefined;
  }
}
