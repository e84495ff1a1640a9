import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { onTestFinished, vi, type TestContext } from 'vitest';
import { holderOf } from '../../plugins/server/claim.cts';
import { findSite } from '../../plugins/server/site.cts';
import { bin, Rig, type Files } from '../rig.ts';
import { Terminal, type TerminalOptions } from '../terminal.ts';

/** Whether a process is running. One that has died, and that nothing has reaped, is not. */
export function isRunning(pid: number) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/^State:\s*Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return false;
  }
}

/** Waits for something that no output announces. */
export const eventually = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 60_000, interval: 10 });

/** A {@link Rig} whose commands go through a server, which is stopped when the rig is disposed of. */
export class ServedRig extends Rig {
  readonly #terminals: Terminal[] = [];

  constructor(files: Files = {}) {
    super(files);
    delete this.env.TSBT_SERVER;
  }

  /** Starts tsbt in a pseudo-terminal. */
  terminal(args: string[] = [], options?: TerminalOptions) {
    const made = new Terminal(this, process.execPath, [bin, ...args], options);
    this.#terminals.push(made);
    return made;
  }

  site(cwd = '.') {
    return findSite(resolve(this.root, cwd), this.env)!;
  }

  /** The id of the server's process, if there is one. */
  serverPid(cwd = '.') {
    const { folder, server } = this.site(cwd);
    return holderOf(folder, server)?.pid;
  }

  async stopServer(cwd = '.') {
    const pid = this.serverPid(cwd);
    if (!pid || !isRunning(pid)) return;
    process.kill(pid, 'SIGTERM');
    await eventually(() => !isRunning(pid));
  }

  override async dispose() {
    await Promise.all([this.stopServer(), ...this.#terminals.map((each) => each.close())]);
    await super.dispose();
  }
}

/** A {@link ServedRig} that is removed when the current test ends. A concurrent test must give its context. */
export function served(files: Files = {}, context?: TestContext) {
  const made = new ServedRig(files);
  (context?.onTestFinished ?? onTestFinished)(() => made.dispose());
  return made;
}
