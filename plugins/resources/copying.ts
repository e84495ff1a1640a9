import { chmodSync, copyFileSync, lstatSync, mkdirSync, renameSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { BuildError, foldersUpFrom, isInside, isRecord, showPath, writeAtomically, type TaskContext } from 'tsbt';
import { hashFile, recordedOutputs, rescueOutputs, taskCache } from '../cache/index.ts';
import type { Pair } from './layout.ts';

/** The cache deletes stale copies afterwards, which is too late where a file has become a folder, or a folder a file. */
async function clearTheWay(plan: readonly Pair[], context: TaskContext): Promise<void> {
  const { state, project } = context;
  const copies = new Set(plan.map(([, copy]) => copy));
  const folders = new Set([...copies].flatMap((copy) => foldersUpFrom(dirname(copy))));
  for (const earlier of await recordedOutputs(state.build, project, 'copyResources')) {
    const above = foldersUpFrom(dirname(earlier));
    const file = above.find((folder) => copies.has(folder));
    if (file === undefined && !folders.has(earlier)) continue;
    await rescueOutputs([earlier], context);
    try {
      rmSync(earlier, { force: true });
      for (const folder of above.filter((each) => file !== undefined && isInside(file, each))) rmdirSync(folder);
    } catch {
      // What is still in the way is reported when the copy fails.
    }
  }
}

function copyFile(source: string, copy: string): void {
  const { mode } = statSync(source);
  const present = lstatSync(copy, { throwIfNoEntry: false });
  if (present?.isFile() && hashFile(source) === hashFile(copy)) {
    if (present.mode !== mode) chmodSync(copy, mode);
    return;
  }
  mkdirSync(dirname(copy), { recursive: true });
  // A running program may be reading it, and a link there leads to somebody else's file.
  const draft = `${copy}.${process.pid}.tmp`;
  try {
    copyFileSync(source, draft);
    renameSync(draft, copy);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** The body of `copyResources`. It leaves copies that are right untouched, and has `mark` exist while there are any. */
export async function copy(plan: readonly Pair[], mark: string, context: TaskContext): Promise<readonly Pair[]> {
  if (plan.length === 0) {
    context.report({ status: 'fresh', reason: 'there are no resources' });
    return plan;
  }
  const cache = taskCache(context);
  await clearTheWay(plan, context);
  const isDifferent = ([source, copy]: Pair): boolean =>
    hashFile(copy) !== undefined && hashFile(copy) !== hashFile(source);
  await rescueOutputs(
    plan.filter(isDifferent).map(([, copy]) => copy),
    context,
  );
  writeAtomically(mark, '');
  cache.wrote([mark]);
  for (const [source, copy] of plan) {
    try {
      copyFile(source, copy);
    } catch (error) {
      const [from, to] = [source, copy].map((path) => showPath(path, context.host.cwd));
      const code = isRecord(error) ? error['code'] : error;
      throw new BuildError(`${from} cannot be copied to ${to} (${String(code)}).`, { cause: error });
    }
    cache.wrote([copy]);
  }
  return plan;
}
