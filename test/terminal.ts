import { spawn } from '@lydell/node-pty';
import xterm from '@xterm/headless';
import { stripVTControlCharacters } from 'node:util';
import { onTestFinished } from 'vitest';
import { bin, type Rig, type RunOptions } from './rig.ts';

/** What keys send. */
export const keys = {
  enter: '\r',
  tab: '\t',
  up: '\x1b[A',
  down: '\x1b[B',
  ctrlC: '\x03',
  ctrlD: '\x04',
  ctrlR: '\x12',
  ctrlU: '\x15',
};

export interface TerminalOptions extends Omit<RunOptions, 'input'> {
  columns?: number;
  rows?: number;
}

/** A program in a real pseudo-terminal. */
export class Terminal {
  /** All that it has written, escape sequences too. */
  raw = '';
  /** Gives the exit status; for a death from a signal, 128 more than the signal's number. */
  readonly ended: Promise<number>;
  readonly #process;
  readonly #screen;
  readonly #watchers = new Set<() => void>();
  #offset = 0;
  #hasEnded = false;

  constructor(rig: Rig, command: string, args: string[], options: TerminalOptions = {}) {
    const { cwd = '.', env, columns: cols = 100, rows = 30 } = options;
    const variables = Object.entries({ ...rig.env, TERM: 'xterm-256color', ...env });
    this.#screen = new xterm.Terminal({ cols, rows, allowProposedApi: true });
    this.#process = spawn(command, args, {
      cols,
      rows,
      cwd: rig.path(cwd),
      env: Object.fromEntries(variables.filter(([, value]) => value !== undefined)),
    });
    this.#process.onData((data) => {
      this.raw += data;
      this.#screen.write(data);
      for (const watcher of this.#watchers) watcher();
    });
    this.ended = new Promise((resolve) =>
      this.#process.onExit(({ exitCode, signal }) => {
        this.#hasEnded = true;
        resolve(signal ? 128 + signal : exitCode);
      }),
    );
  }

  get pid() {
    return this.#process.pid;
  }

  /** All that it has written, with no escape sequences and no carriage returns. */
  get text() {
    return stripVTControlCharacters(this.raw).replaceAll('\r', '');
  }

  /** Presses keys. */
  type(text: string) {
    this.#process.write(text);
  }

  /** Waits for a text to be written after the one that was last waited for, and gives all between the two. */
  until(expected: string) {
    return new Promise<string>((resolve, reject) => {
      const check = () => {
        const { text } = this;
        const index = text.indexOf(expected, this.#offset);
        if (index < 0) return;
        this.#watchers.delete(check);
        resolve(text.slice(this.#offset, index));
        this.#offset = index + expected.length;
      };
      this.#watchers.add(check);
      check();
      void this.ended.then(() => reject(new Error(`It ended without writing "${expected}":\n${this.text}`)));
    });
  }

  /** What a user would see now, with what has scrolled away. */
  async screen() {
    await new Promise<void>((done) => this.#screen.write('', done));
    const { active } = this.#screen.buffer;
    const lines = Array.from({ length: active.length }, (_, row) => active.getLine(row)?.translateToString(true));
    return lines.join('\n').trimEnd();
  }

  resize(columns: number, rows: number) {
    this.#screen.resize(columns, rows);
    this.#process.resize(columns, rows);
  }

  /** Closes the terminal, as closing its window would. */
  close() {
    if (!this.#hasEnded) this.#process.destroy();
    return this.ended;
  }
}

/** Starts tsbt in a pseudo-terminal, which is closed when the current test ends. */
export function terminal(rig: Rig, args: string[] = [], options?: TerminalOptions) {
  const made = new Terminal(rig, process.execPath, [bin, ...args], options);
  onTestFinished(async () => void (await made.close()));
  return made;
}
