import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isRecord, withoutSecrets, type State } from 'tsbt';
import { cellsFolder } from '../switch.ts';
import { copiedPaths } from './copy.ts';

const isTest = (path: string): boolean =>
  /(\.(test|spec)\.|(^|\/)__tests__\/.*\.)[cm]?[jt]sx?$/.test(path) && !path.includes('node_modules/');
const isDefinition = (path: string): boolean =>
  /^package\.json$|(^|\/)tsbt\.config\.\w+$|^project\/.*\.[cm]?[jt]s$/.test(path);

/**
 * Takes away until the next command what must not lie in `target/`: the tests, which Vitest or Jest would find when run
 * by hand in the workspace, and a definition that spells out a secret.
 */
function tidy({ invocation }: State, root: string): void {
  const hasSecret = (file: string): boolean => {
    const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
    return withoutSecrets(invocation, text) !== text;
  };
  for (const path of copiedPaths(root)) {
    const file = join(root, path);
    if (isTest(path) || (isDefinition(path) && hasSecret(file))) rmSync(file, { force: true });
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return isRecord(error) && error['code'] === 'EPERM';
  }
}

/**
 * Notes that a command works in a copy, until the function that this gives is called. Only the last to leave tidies
 * up: another command would otherwise find fewer tests than there are, and pass.
 */
export function enter(state: State, root: string): () => void {
  const folder = state.build.createTargetFolder(join(cellsFolder, '.commands', basename(dirname(root))));
  const own = join(folder, `${process.pid}-${randomUUID()}`);
  writeFileSync(own, '');
  return () => {
    rmSync(own, { force: true });
    const others = existsSync(folder) ? readdirSync(folder) : [];
    const killed = others.filter((name) => !isRunning(Number.parseInt(name)));
    for (const name of killed) rmSync(join(folder, name), { force: true });
    if (killed.length === others.length) tidy(state, root);
  };
}
