import { closeSync, ftruncateSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { send, type ServerMessage } from './protocol.cts';

/** How many characters may wait in the socket, and how many more in memory. */
const mostHeld = 1 << 20;
/** How many bytes may wait on disk. */
const mostStored = 4 * 2 ** 30;

const lineOf = (message: ServerMessage): string => `${JSON.stringify(message)}\n`;
const outputStart = '{"type":"output"';
const gapNotice = lineOf({
  type: 'output',
  stream: 'stderr',
  data: '\nwarning: Some output was dropped: it was not read fast enough, and there is no room to keep it.\n',
  encoding: 'utf8',
});

/** Texts in a file with no name, first in, first out. */
class Backlog {
  readonly #descriptor: number;
  readonly #lengths: number[] = [];
  #start = 0;
  #end = 0;

  constructor(folder: string) {
    const file = join(folder, `backlog-${process.pid}-${Math.random().toString(36).slice(2)}`);
    this.#descriptor = openSync(file, 'wx+', 0o600);
    unlinkSync(file);
  }

  /** Says whether there was room. */
  push(text: string): boolean {
    const length = Buffer.byteLength(text);
    if (this.#end + length > mostStored || writeSync(this.#descriptor, text, this.#end) < length) return false;
    this.#lengths.push(length);
    this.#end += length;
    return true;
  }

  shift(): Buffer | undefined {
    const length = this.#lengths.shift();
    if (length === undefined) return undefined;
    const bytes = Buffer.allocUnsafe(length);
    this.#start += readSync(this.#descriptor, bytes, 0, length, this.#start);
    if (this.#lengths.length === 0) ftruncateSync(this.#descriptor, (this.#start = this.#end = 0));
    return bytes;
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}

/**
 * The messages for one client, in order. What it has yet to read waits on disk: a task that logs in a loop cannot be
 * held up, and waiting for the client would hold up every other one.
 */
export class Outbox {
  readonly #socket: Socket;
  readonly #folder: string;
  #backlog: Backlog | undefined;
  /** The lines that come after the backlog. */
  #held: string[] = [];
  #heldLength = 0;
  #isWaiting = false;

  /** The backlog is kept in `folder`. */
  constructor(socket: Socket, folder: string) {
    this.#socket = socket;
    this.#folder = folder;
    socket.on('drain', () => this.#sendMore()).once('close', () => this.#backlog?.close());
  }

  send(message: ServerMessage): void {
    if (!this.#socket.writable) return;
    this.#isWaiting ||= this.#socket.writableLength > mostHeld;
    // A client that gets no answer to Ctrl-C takes the server for stuck.
    if (!this.#isWaiting || message.type === 'heard') return send(this.#socket, message);
    const line = lineOf(message);
    this.#held.push(line);
    this.#heldLength += line.length;
    if (this.#heldLength < mostHeld) return;
    const others = (): string[] => this.#held.filter((each) => !each.startsWith(outputStart));
    this.#held = this.#store(this.#held.join('')) ? [] : [gapNotice, ...others()];
    this.#heldLength = 0;
  }

  #store(text: string): boolean {
    try {
      return (this.#backlog ??= new Backlog(this.#folder)).push(text);
    } catch {
      return false;
    }
  }

  #sendMore(): void {
    if (!this.#isWaiting || !this.#socket.writable) return;
    for (let bytes = this.#backlog?.shift(); bytes; bytes = this.#backlog?.shift()) {
      if (!this.#socket.write(bytes)) return;
    }
    this.#socket.write(this.#held.join(''));
    [this.#held, this.#heldLength, this.#isWaiting] = [[], 0, false];
  }
}
