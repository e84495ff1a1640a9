import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** A process, told apart from any later one that is given the same id. */
export interface ProcessIdentity {
  readonly pid: number;
  readonly birth: string | undefined;
}

/** When a process started, or `undefined` if it is not running. Windows tells only whether it is. */
function birthOf(pid: number): string | undefined {
  try {
    process.kill(pid, 0);
    if (process.platform === 'win32') return 'unknown';
    if (process.platform !== 'linux') {
      const env = { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' };
      return (
        spawnSync('ps', ['-o', 'lstart=', '-p', String(pid)], { env, encoding: 'utf8' }).stdout.trim() || undefined
      );
    }
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    // The time counts from the machine's start.
    return fields[0] === 'Z'
      ? undefined
      : `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${fields[19]}`;
  } catch {
    return undefined;
  }
}

/** The identity of a process that has just been started. */
export const identify = (pid: number): ProcessIdentity => ({ pid, birth: birthOf(pid) });

/** Whether that very process is still running. */
export const isRunning = ({ pid, birth }: ProcessIdentity): boolean => birth !== undefined && birthOf(pid) === birth;
