import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import type { Files, RunOptions } from '../rig.ts';
import { ServedRig } from '../server/rig.ts';

/** The user keeps their id, and has the right to mount and to set limits for what is in the new namespaces alone. */
const namespaces = ['--user', '--map-current-user', '--keep-caps', '--mount'];

/** The command that runs a script in namespaces of its own. It skips the test where that script cannot run. */
export function confine(script: string, context: TestContext): string[] {
  const command = [...namespaces, 'sh', '-ec', `${script}; exec "$@"`, 'sh'];
  const { status, stderr, error } = spawnSync('unshare', [...command, 'true'], { encoding: 'utf8' });
  if (status === 0) return command;
  const reason = `this machine refuses private namespaces: ${error?.message ?? stderr.trim()}`;
  // The default reporter shows no reason for a skip.
  console.warn(`"${context.task.name}" is skipped, since ${reason}`);
  return context.skip(reason);
}

/** A rig whose build and home folder are each a small disk that only its own programs see. */
export class ConfinedRig extends ServedRig {
  /** The process that keeps the namespaces alive, for as long as its input is open. */
  keeper: ReturnType<typeof spawn> | undefined;

  static async create(files: Files, context: TestContext) {
    const build = new ConfinedRig();
    context.onTestFinished(() => build.dispose());
    mkdirSync(build.home);
    const mounts = [build.root, build.home].map((folder) => `mount -t tmpfs -o size=2m none '${folder}'`);
    const keeper = spawn('unshare', [...confine(mounts.join('; '), context), 'sh', '-c', 'echo ready; exec cat']);
    await once(keeper.stdout, 'data');
    build.keeper = keeper;
    build.write(files);
    return build;
  }

  override path(path: string) {
    return join(this.keeper ? `/proc/${this.keeper.pid}/root` : '/', super.path(path));
  }

  override spawn(command: string, args: string[], options?: RunOptions) {
    const enter = [`--target=${this.keeper!.pid}`, '--user', '--mount', '--preserve-credentials'];
    return super.spawn('nsenter', [...enter, 'env', `--chdir=${this.root}`, command, ...args], options);
  }

  /** Takes up all the room on one of the disks, until the returned function is called. */
  fill(disk: 'build' | 'home') {
    const filler = this.path(`../${disk}/filler`);
    try {
      writeFileSync(filler, Buffer.alloc(3 * 1024 * 1024));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOSPC') return () => rmSync(filler);
    }
    throw new Error(`The ${disk} disk cannot be filled.`);
  }

  override async dispose() {
    await this.stopServer();
    this.keeper?.stdin?.end();
    await super.dispose();
  }
}
