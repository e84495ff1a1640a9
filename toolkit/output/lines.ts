/** A program that never ends a line must not fill the memory. */
const longestLine = 1_000_000;

/** Cuts text that comes in pieces into lines. */
export class LineSplitter {
  #partial = '';

  /** The lines that a piece ends. One that has grown too long counts as ended. */
  take(piece: string): string[] {
    const lines = (this.#partial + piece).split(/\r?\n/);
    this.#partial = (lines.at(-1)?.length ?? 0) > longestLine ? '' : (lines.pop() ?? '');
    return lines;
  }

  /** The last line, if it was never ended. */
  end(): string[] {
    const rest = this.#partial;
    this.#partial = '';
    return rest === '' ? [] : [rest];
  }
}

/** Some lines as one message, each after the name of what printed it. */
export const labelled = (name: string, lines: readonly string[]): string =>
  lines.map((line) => `${name} | ${line}`.trimEnd()).join('\n');

/** The messages to log for lines that came together: one each, unless they are a flood, which the log could not keep up with. */
export const asMessages = (lines: readonly string[]): readonly string[] =>
  lines.length > 100 ? [lines.join('\n')] : lines;
