import { closeSync, existsSync, openSync, readFileSync, readlinkSync, statSync, unlinkSync, writeSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { isRecord } from 'tsbt';
import { readFileClock } from '../file/file-clock.ts';
import { statIfPresent, type FileTime } from '../file/stamp.ts';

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

const textOf = (path: string): string | undefined => attempt(() => readFileSync(path, 'utf8'));

/**
 * When a process started, where the system says: ids are used again, at once in a container. There nothing may reap a
 * process that was killed, so one that is dead has no start.
 */
function startOf(pid: number): string | undefined {
  const fields = textOf(`/proc/${pid}/stat`)
    ?.replace(/^.*\) /s, '')
    .split(' ');
  return fields?.[0] === 'Z' ? 'dead' : fields?.[19];
}

const machine = `${hostname()} ${attempt(() => readlinkSync('/proc/self/ns/pid')) ?? ''}`;
const thisProcess = `v1\n${machine}\n${process.pid}\n${startOf(process.pid) ?? ''}`;
let created = 0;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return isRecord(error) && error['code'] === 'EPERM';
  }
}

function isAbandoned(path: string, text: string): boolean {
  const [, where, pid, start] = text.split('\n');
  if (where === machine && start !== undefined)
    return !isRunning(Number(pid)) || (startOf(Number(pid)) ?? start) !== start;
  return Date.now() - (statIfPresent(statSync, path)?.mtimeMs ?? Infinity) > silenceMs;
}

/** Creates a file that names this process and gives its text, or gives `undefined` if there is one. */
function create(path: string): string | undefined {
  try {
    const descriptor = openSync(path, 'wx');
    const text = `${thisProcess}\n${++created}`;
    // On a full disk it stays empty, and its age tells whether it is held.
    const length = attempt(() => writeSync(descriptor, text));
    closeSync(descriptor);
    return length ? text : '';
  } catch (error) {
    if (isRecord(error) && error['code'] === 'EEXIST') return undefined;
    throw error;
  }
}

/** Deletes a lock whose holder has died. Only one process at a time may, or it could delete the next holder's. */
function breakIfAbandoned(path: string, mayGuard = true): void {
  const text = textOf(path);
  if (text === undefined || !isAbandoned(path, text)) return;
  const guard = `${path}.breaking`;
  if (mayGuard && create(guard) === undefined) return breakIfAbandoned(guard, false);
  if (textOf(path) === text) attempt(() => unlinkSync(path));
  if (mayGuard) attempt(() => unlinkSync(guard));
}

/**
 * The right to change one task's outputs and record. A dead holder's lock is taken over at once, which a lock that goes
 * by time alone cannot do, and taking one costs a single write, which matters for a thousand tasks. It
 * keeps no file open, since hundreds may be held at once.
 */
export class TaskLock {
  readonly #path: string;
  readonly #createFolder: (folder: string) => void;
  /** What the file holds, while it is this lock's. */
  #text: string | undefined;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(path: string, createFolder: (folder: string) => void) {
    this.#path = path;
    this.#createFolder = createFolder;
  }

  /** Takes the lock if it is free. */
  tryToTake(): boolean {
    this.#text = attempt(() => create(this.#path));
    if (this.#text === undefined) {
      // `clean` may delete the folder at any time.
      this.#createFolder(dirname(this.#path));
      breakIfAbandoned(this.#path);
      this.#text = create(this.#path);
    }
    if (this.#text === undefined) return false;
    this.#heartbeat = setInterval(() => this.now(), heartbeatMs).unref();
    return true;
  }

  /** Waits for the lock. */
  async take(signal: AbortSignal): Promise<void> {
    do {
      await pause(pollMs);
      signal.throwIfAborted();
    } while (!this.tryToTake());
  }

  /** The time by the file system that the lock is on, which is as a rule that of the task's files. */
  now(): FileTime {
    return readFileClock(this.#path);
  }

  /** The id of the process that holds it. */
  get holder(): string | undefined {
    return textOf(this.#path)?.split('\n')[2];
  }

  /** Whether it has been taken, and neither released nor deleted since. */
  get isHeld(): boolean {
    return this.#text !== undefined && (textOf(this.#path) ?? (existsSync(this.#path) && this.#text)) === this.#text;
  }

  release(): void {
    if (this.#text === undefined) return;
    if (this.isHeld) attempt(() => unlinkSync(this.#path));
    clearInterval(this.#heartbeat);
    this.#text = undefined;
  }
}
