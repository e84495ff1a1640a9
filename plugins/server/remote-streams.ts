import { Readable, Writable } from 'node:stream';
import { WriteStream } from 'node:tty';
import type { Screens, ServerMessage, StreamName } from './protocol.cts';

/** Sends a message to a client. */
export type Tell = (message: ServerMessage) => void;

/** What Node.js's terminal streams can do by writing alone, which libraries expect of any stream that says `isTTY`. */
const { clearLine, clearScreenDown, cursorTo, moveCursor, getColorDepth, hasColors } = WriteStream.prototype;
const terminalMethods = { clearLine, clearScreenDown, cursorTo, moveCursor, getColorDepth, hasColors };

/** A stream that can look like a terminal. */
export class Screen extends Writable {
  isTTY: true | undefined;
  columns: number | undefined;
  rows: number | undefined;

  /** Takes on the size of a terminal, or with none, stops being one. */
  resize(size: Screens[StreamName]): void {
    const hasChanged = this.columns !== size?.columns || this.rows !== size?.rows;
    Object.assign(this, { isTTY: size && true, columns: size?.columns, rows: size?.rows });
    if (hasChanged) this.emit('resize');
  }

  getWindowSize(): [number | undefined, number | undefined] {
    return [this.columns, this.rows];
  }

  /** Like the real standard streams, it stays open when something that was piped into it ends. */
  override end(...args: unknown[]): this {
    const [chunk] = args;
    if (typeof chunk === 'string' || chunk instanceof Uint8Array) this.write(chunk);
    for (const callback of args) if (typeof callback === 'function') process.nextTick(callback);
    return this;
  }
}

Object.assign(Screen.prototype, terminalMethods);

/** A client's standard output or standard error. Each write is sent at once, which keeps the two in order. */
export function remoteOutput(stream: StreamName, tell: Tell): Screen {
  return new Screen({
    decodeStrings: false,
    write(chunk: string | Buffer, encoding, done) {
      if (typeof chunk === 'string') tell({ type: 'output', stream, data: chunk, encoding });
      else tell({ type: 'output', stream, data: chunk.toString('base64'), encoding: 'base64' });
      done();
    },
  });
}

/** A client's standard input. The client reads only while something here does. */
export class RemoteInput extends Readable {
  readonly isTTY: true | undefined;
  isRaw = false;
  /** Only a terminal has this, as in Node.js. */
  readonly setRawMode: ((isRaw: boolean) => this) | undefined;
  readonly #tell: Tell;
  #isWanted = false;
  #hasEnded = false;

  constructor(isTerminal: boolean, tell: Tell) {
    super();
    this.#tell = tell;
    this.on('pause', () => this.#want(false)).on('resume', () => this.#want(!this.isPaused()));
    if (!isTerminal) return;
    this.isTTY = true;
    this.setRawMode = (isRaw) => {
      this.isRaw = Boolean(isRaw);
      tell({ type: 'raw', isRaw: this.isRaw });
      return this;
    };
  }

  /** Whether more may arrive from the client. */
  get isAwaited(): boolean {
    return this.#isWanted && !this.#hasEnded;
  }

  /** Takes what the client has read, or `null` at the end. */
  accept(data: Buffer | null): void {
    if (this.#hasEnded) return;
    this.#hasEnded = data === null;
    if (!this.push(data)) this.#want(false);
  }

  /** These two exist on the real stream, and prompts call them. */
  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  override _read(): void {
    if (this.readableFlowing !== false || this.listenerCount('readable') > 0) this.#want(true);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#want(false);
    done(error);
  }

  #want(wanted: boolean): void {
    if (wanted !== this.#isWanted) this.#tell({ type: 'read', wanted });
    this.#isWanted = wanted;
  }
}
