/** How many characters of a test file's output are held. Past that they are passed on, and no longer kept. */
export const mostHeld = 1_000_000;

/** Starts an output whose beginning is no longer kept. */
export const omissionMark = '[Earlier output was too long to keep.]\n';

/** At most the last `most` characters of an output. It starts with a whole line, since half a secret is not recognised. */
export function endOf(output: string, most: number): string {
  if (output.length <= most) return output;
  const start = output.indexOf('\n', output.length - most - 1) + 1 || output.length;
  // A slice alone would keep all of its string alive.
  return omissionMark + Buffer.from(output.slice(start)).toString();
}

/** Holds what one test file prints, in bounded memory. */
export class HeldOutput {
  #text = '';
  #hasOverflowed = false;

  /** Adds some text. If too much is held already, it gives that up and returns it. */
  add(text: string): string | undefined {
    const overflow = this.#text.length > mostHeld ? this.#text : undefined;
    this.#hasOverflowed ||= overflow !== undefined;
    this.#text = overflow === undefined ? this.#text + text : text;
    return overflow;
  }

  /** What has not been given up. */
  get rest(): string {
    return this.#text;
  }

  /** The same, marked if it is not all. */
  get output(): string {
    return this.#hasOverflowed ? omissionMark + this.#text : this.#text;
  }
}
