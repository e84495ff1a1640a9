import type { ChildProcess, SpawnOptions } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { BuildError } from '../error/build-error.ts';
import { library } from '../file/library.ts';
import { isRecord } from '../file/text.ts';

/** How a process ended: with an exit status, or from a signal. */
export interface Exit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

/** How long a cancelled process may take to clean up before it is killed. */
export const gracePeriodMs = 3000;

const isWindows = process.platform === 'win32';

function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** A process and all below it. Only Linux tells us the children; elsewhere this is the process alone. */
function processTree(pid: number): number[] {
  try {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
    return [pid, ...children.map(Number).flatMap(processTree)];
  } catch {
    return [pid];
  }
}

/** Signals a process and all it started, gives them time to clean up, then kills what is left. */
export async function stopProcess(
  child: { readonly pid?: number; readonly exitCode?: number | null; readonly signalCode?: string | null },
  ownGroup: boolean,
  signal: NodeJS.Signals,
): Promise<void> {
  if (child.pid === undefined) return;
  const targets = ownGroup ? [-child.pid] : processTree(child.pid);
  const sendAll = (each: NodeJS.Signals | 0): boolean => targets.filter((pid) => send(pid, each)).length > 0;
  // A child in our own group has had Ctrl-C from the terminal, and many programs take a second one as "quit now".
  if (ownGroup || signal !== 'SIGINT') sendAll(signal);
  let terminated = signal === 'SIGTERM';
  for (const deadline = Date.now() + gracePeriodMs; Date.now() < deadline && sendAll(0); await delay(15)) {
    // A shell's background jobs ignore SIGINT.
    if (!terminated && (child.exitCode !== null || child.signalCode !== null)) terminated = sendAll('SIGTERM');
  }
  sendAll('SIGKILL');
}

/** A started process. */
export interface Child {
  readonly process: ChildProcess;
  /** Settles when it has exited and, if it was cancelled, when all that it started has too. */
  readonly exit: Promise<Exit>;
}

/**
 * Starts a program with no shell. Unless `detached` is `false` it leads a process group of its own. When `signal`
 * aborts, the program and all that it started are signalled, given time to clean up, and then killed.
 */
export function startChild(command: string, args: readonly string[], options: SpawnOptions): Child {
  const { signal, ...rest } = options;
  signal?.throwIfAborted();
  const detached = !isWindows && options.detached !== false;
  const spawn = isWindows ? library('cross-spawn') : process.getBuiltinModule('node:child_process').spawn;
  const child = spawn(command, args, { ...rest, detached });
  let stopping: Promise<void> | undefined;
  const cancel = (): void => {
    const reason: unknown = signal?.reason;
    stopping = stopProcess(child, detached, isRecord(reason) && reason['signal'] === 'SIGINT' ? 'SIGINT' : 'SIGTERM');
  };
  signal?.addEventListener('abort', cancel, { once: true });
  const exited = new Promise<Exit>((resolve, reject) => {
    child.once('exit', (code, signal) => resolve({ code, signal }));
    child.once('error', (error: NodeJS.ErrnoException) => {
      const why = error.code === 'ENOENT' ? 'it is not installed, or not on the path' : error.message;
      reject(new BuildError(`Cannot run ${command}: ${why}.`, { cause: error }));
    });
  });
  const exit = exited.finally(() => {
    signal?.removeEventListener('abort', cancel);
    return stopping;
  });
  return { process: child, exit };
}
