import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isRecord, type Build } from 'tsbt';
import { cellsFolder } from '../switch.ts';
import { removeTests } from './copy.ts';

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return isRecord(error) && error['code'] === 'EPERM';
  }
}

/**
 * Notes that a command works in a copy, until the function that this gives is called. Only the last to leave takes the
 * tests away: another command would otherwise find fewer than there are, and pass.
 */
export function enter(build: Build, root: string): () => void {
  const folder = build.createTargetFolder(join(cellsFolder, '.commands', basename(dirname(root))));
  const own = join(folder, `${process.pid}-${randomUUID()}`);
  writeFileSync(own, '');
  return () => {
    rmSync(own, { force: true });
    const others = existsSync(folder) ? readdirSync(folder) : [];
    const killed = others.filter((name) => !isRunning(Number.parseInt(name)));
    for (const name of killed) rmSync(join(folder, name), { force: true });
    if (killed.length === others.length) removeTests(root);
  };
}
