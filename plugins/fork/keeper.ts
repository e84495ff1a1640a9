// A process that stands between tsbt and one program. A tsbt that is killed can stop nothing, but its end closes the
// channel to this process, which then does. It imports nothing of the kernel, so as to start quickly and stay small.
import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { fstatSync, openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import type { Exit } from 'tsbt';
import type { Background, CommandLine, News, Order } from './protocol.ts';

/** Less than the kernel gives a child, so that the keeper is done before anything would kill it. */
const gracePeriodMs = 2500;
const logCheckMs = 500;
const isWindows = process.platform === 'win32';

let program: ChildProcess | undefined;
let stopping: Promise<void> | undefined;
let isInBackground = false;

function tell(news: News): Promise<unknown> {
  return new Promise((done) => (process.connected ? process.send?.(news, done) : done(undefined)));
}

function signalGroup(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-pid, signal);
  } catch {
    return false;
  }
}

async function stopGroup(leader: ChildProcess, pid: number, signal: NodeJS.Signals): Promise<void> {
  const hasEnded = (): boolean => leader.exitCode !== null || leader.signalCode !== null;
  if (isWindows) return void (hasEnded() || spawnSync('taskkill', ['/pid', String(pid), '/t', '/f']));
  signalGroup(pid, signal);
  let isTerminated = signal === 'SIGTERM';
  for (const deadline = Date.now() + gracePeriodMs; signalGroup(pid, 0); await delay(15)) {
    if (Date.now() > deadline) return void signalGroup(pid, 'SIGKILL');
    // A shell's background jobs ignore SIGINT.
    if (!isTerminated && hasEnded()) isTerminated = signalGroup(pid, 'SIGTERM');
  }
}

function stop(signal: NodeJS.Signals): Promise<void> {
  if (program?.pid === undefined) return process.exit(1);
  return (stopping ??= stopGroup(program, program.pid, signal));
}

/** Copies the program's output to its log. The result writes the last line. */
function keepLog(child: ChildProcess, { log, secrets }: Background): (exit: Exit) => Promise<void> {
  const descriptor = openSync(log, 'a', 0o600);
  const write = (line: string): void => {
    try {
      writeSync(descriptor, `${secrets.reduce((text, [value, name]) => text.split(value).join(name), line)}\n`);
    } catch {
      // A full disk is no reason to leave the program without its keeper.
    }
  };
  for (const input of [child.stdout, child.stderr]) if (input) createInterface({ input }).on('line', write);
  const closed = new Promise((done) => child.once('close', done));
  // With its log gone, as when the build's folder is, nobody could find the program to stop it.
  setInterval(() => fstatSync(descriptor).nlink === 0 && void stop('SIGTERM'), logCheckMs);
  return async ({ code, signal }) => {
    await Promise.race([closed, delay(logCheckMs)]);
    write(signal ? `[killed by ${signal}]` : `[exited with status ${code}]`);
  };
}

async function keep({ command, args, cwd, env }: CommandLine, background: Background | undefined): Promise<void> {
  const start = isWindows ? (await import('cross-spawn')).default : spawn;
  const stdio = background ? 'pipe' : 'inherit';
  const options = { cwd, env, detached: !isWindows, windowsHide: true };
  const child = (program = start(command, args, { ...options, stdio: [background ? 'ignore' : stdio, stdio, stdio] }));
  const exited = new Promise<Exit>((done) => child.once('exit', (code, signal) => done({ code, signal })));
  await new Promise((done, fail) => child.once('spawn', done).on('error', fail));
  const endLog = background && keepLog(child, background);
  isInBackground = background !== undefined;
  await tell({ type: 'started', pid: child.pid ?? 0 });
  const exit = await exited;
  await stop('SIGTERM');
  await endLog?.(exit);
  await tell({ type: 'ended', exit });
}

async function fail(error: NodeJS.ErrnoException): Promise<void> {
  if (program?.pid !== undefined) await stop('SIGTERM');
  await tell({
    type: 'failed',
    why: error.code === 'ENOENT' ? 'it is not installed, or not on the path' : error.message,
  });
}

process.on('message', (order: Order) => {
  if (order.type === 'stop') return void stop(order.signal);
  void keep(order.line, order.background)
    .catch(fail)
    .then(() => process.exit(0));
});
process.on('disconnect', () => isInBackground || void stop('SIGTERM'));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => void stop('SIGTERM'));
