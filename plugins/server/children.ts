import { ChildProcess } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { isRecord, stopProcess, userPosition } from 'tsbt';
import type { RemoteHost } from './remote-host.ts';

/** Deep enough to find a task's own frame below those of a library that spawns for it. */
const stackDepth = 30;

/** Whether users' code is starting a child by itself, and not through `exec`, which looks after its own. */
function isUsersOwn(): boolean {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = stackDepth;
  const here = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return userPosition(here) !== undefined && !here.stack?.includes(' startChild ');
}

/**
 * Ties every child of the server to the client for which it was started. The client stops them if the server is killed.
 * And since no terminal sends them Ctrl-C, those that users' code started are stopped when their invocation is cancelled.
 */
export function followChildren(clientNow: () => RemoteHost | undefined): void {
  subscribe('child_process', (message) => {
    const child = isRecord(message) ? message['process'] : undefined;
    const host = clientNow();
    if (!host || !(child instanceof ChildProcess)) return;
    const needsSignal = isUsersOwn();
    // The child has an id once the call that made it has returned.
    process.nextTick(() => {
      const { pid } = child;
      if (pid === undefined) return;
      const forget = host.adopt(pid, needsSignal ? () => stopProcess(child, false, 'SIGTERM') : undefined);
      child.once('exit', forget);
    });
  });
}
