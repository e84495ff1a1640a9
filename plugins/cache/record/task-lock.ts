import { readFileSync, readlinkSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout as pause } from 'node:timers/promises';
import { isRecord } from 'tsbt';
import { statIfPresent } from '../file/tracked-file.ts';

const pollMs = 25;
/** A lock whose holder cannot be asked after, being on another machine, is touched this often while it is held. */
const heartbeatMs = 2000;
const silenceMs = 15_000;

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** When a process started, where the system says: ids are used again, at once in a container. */
const startOf = (pid: number): string =>
  attempt(
    () =>
      readFileSync(`/proc/${pid}/stat`, 'utf8')
        .replace(/^.*\) /s, '')
        .split(' ')[19],
  ) ?? '';

const machine = `${hostname()} ${attempt(() => readlinkSync('/proc/self/ns/pid')) ?? ''}`;
const thisProcess = `v1\n${machine}\n${process.pid}\n${startOf(process.pid)}`;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return isRecord(error) && error['code'] === 'EPERM';
  }
}

function isAbandoned(path: string, text: string): boolean {
  const [, where, pid, start] = text.split('\n');
  if (where === machine && start !== undefined) return !isRunning(Number(pid)) || startOf(Number(pid)) !== start;
  return Date.now() - (statIfPresent(statSync, path)?.mtimeMs ?? Infinity) > silenceMs;
}

function tryToCreate(path: string, text: string): boolean {
  try {
    writeFileSync(path, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if (isRecord(error) && error['code'] === 'EEXIST') return false;
    throw error;
  }
}

const textOf = (path: string): string | undefined => attempt(() => readFileSync(path, 'utf8'));

/** Deletes a lock whose holder has died. Only one process at a time may, or it could delete the next holder's. */
function breakIfAbandoned(path: string, mayGuard = true): void {
  const text = textOf(path);
  if (text === undefined || !isAbandoned(path, text)) return;
  const guard = `${path}.breaking`;
  if (mayGuard && !tryToCreate(guard, thisProcess)) return breakIfAbandoned(guard, false);
  if (textOf(path) === text) attempt(() => unlinkSync(path));
  if (mayGuard) attempt(() => unlinkSync(guard));
}

let locksTaken = 0;

/**
 * The right to change one task's outputs and record. A dead holder's lock is taken over at once, which a lock that goes
 * by time alone cannot do, and taking one costs a single write, which matters for a thousand tasks.
 */
export class TaskLock {
  readonly path: string;
  readonly #text = `${thisProcess}\n${++locksTaken}`;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(path: string) {
    this.path = path;
  }

  /** Takes the lock if it is free. */
  tryToTake(): boolean {
    if (!tryToCreate(this.path, this.#text)) {
      breakIfAbandoned(this.path);
      if (!tryToCreate(this.path, this.#text)) return false;
    }
    const touch = (): void => attempt(() => writeFileSync(this.path, this.isHeld ? this.#text : '', { flag: 'r+' }));
    this.#heartbeat = setInterval(touch, heartbeatMs).unref();
    return true;
  }

  /** Waits for the lock. `prepare` creates its folder, which `clean` may delete at any time. */
  async take(signal: AbortSignal, prepare: () => void): Promise<void> {
    do {
      await pause(pollMs);
      signal.throwIfAborted();
      prepare();
    } while (!this.tryToTake());
  }

  /** The id of the process that holds it. */
  get holder(): string | undefined {
    return textOf(this.path)?.split('\n')[2];
  }

  /** Whether it has been taken, and neither released nor deleted since. */
  get isHeld(): boolean {
    return this.#heartbeat !== undefined && textOf(this.path) === this.#text;
  }

  release(): void {
    if (this.isHeld) attempt(() => unlinkSync(this.path));
    clearInterval(this.#heartbeat);
    this.#heartbeat = undefined;
  }
}
