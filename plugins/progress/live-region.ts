import type { Output } from 'tsbt';

/** It erases from the second column: from the top left corner, tmux would first copy the screen into its history. */
const eraseBelow = '\r\x1b[K\x1b[C\x1b[J\r';
const wrappingOff = '\x1b[?7l';
const wrappingOn = '\x1b[?7h';

/**
 * Lines at the bottom of a terminal that are drawn again and again, below all other output.
 *
 * The cursor rests on an empty line above them, so erasing needs no count of rows, which a resize would falsify, and
 * no terminal mode is left changed if tsbt is killed.
 */
export class LiveRegion {
  readonly #write: (text: string) => void;
  readonly #restore: (() => void)[];
  #drawn = '';
  #midLine = false;

  /** Until `close`, a write to `terminal` or to one of `others` first erases the region. */
  constructor(terminal: Output, others: readonly Output[]) {
    this.#write = terminal.write.bind(terminal);
    // As many spaces as there are columns reach the next line only if this one is unfinished, and so spare its text.
    this.#write(`${' '.repeat(terminal.columns ?? 0)}\r`);
    this.#restore = [...new Set([terminal, ...others])].map((stream) => this.#intercept(stream));
  }

  /** Replaces what is shown. Nothing is drawn while a line, such as a prompt, is unfinished. */
  draw(lines: readonly string[]): void {
    if (this.#midLine || lines.length === 0) return this.erase();
    const text = lines.join('\n');
    if (text === this.#drawn) return;
    this.#drawn = text;
    this.#write(`${eraseBelow}${wrappingOff}\n${text}${wrappingOn}\r\x1b[${lines.length}A`);
  }

  /** Removes what is shown, until the next `draw`. */
  erase(): void {
    if (this.#drawn !== '') this.#write(eraseBelow);
    this.#drawn = '';
  }

  /** Leaves the terminal and the streams as they were. */
  close(): void {
    this.erase();
    for (const restore of this.#restore.splice(0)) restore();
  }

  #intercept(stream: Output): () => void {
    const { write } = stream;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      this.erase();
      if (chunk.length > 0) this.#midLine = !['\n', 10].includes(chunk.at(-1) ?? '');
      return Reflect.apply(write, stream, [chunk, ...rest]);
    };
    return () => void (stream.write = write);
  }
}
