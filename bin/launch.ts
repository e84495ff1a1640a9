import { closeSync, openSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { optimizerOptions } from '../plugins/server/optimizer.cts';
import type { Site } from '../plugins/server/site.cts';

/** Nearly all that a command allocates is garbage at its end. With room for that, it is never copied. */
const v8Options = ['--min-semi-space-size=32', '--max-semi-space-size=32', ...optimizerOptions];

/** A file with no name, so that nothing is left of it however the server ends. */
function openSpool(folder: string): number {
  const path = `${folder}/${process.pid}-${Math.random().toString(36).slice(2)}.spool`;
  const descriptor = openSync(path, 'ax+', 0o600);
  unlinkSync(path);
  return descriptor;
}

/** Starts a server in the background, and waits until it listens, has found another that does, or has died. */
export function launchServer(site: Site): Promise<void> {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const program = join(__dirname, '..', 'plugins', 'server', 'main.js');
  const spools = [openSpool(site.folder), openSpool(site.folder)];
  const child = spawn(process.execPath, [...v8Options, program, JSON.stringify(site)], {
    cwd: '/',
    detached: true,
    stdio: ['ignore', ...spools, 'pipe'],
  });
  child.unref();
  for (const spool of spools) closeSync(spool);
  return new Promise((resolve, reject) => {
    child.once('error', reject);
    child.stdio[3]?.on('error', () => {}).once('close', resolve);
  });
}
