import type { KeptMessage } from './log-files.ts';

/** How many characters some logs keep between them. */
const mostKept = 8_000_000;
const longestMessage = mostKept / 8;

const gap: KeptMessage = { level: 'warn', message: 'Earlier messages were dropped.' };

/** An empty message takes memory too. */
const sizeOf = ({ message }: KeptMessage): number => message.length + 100;

interface Tail {
  messages: KeptMessage[];
  size: number;
}

/** The ends of some logs, by name. When they take too much memory, the longest lose their starts. */
export class LogTails {
  readonly #tails = new Map<string, Tail>();
  #size = 0;

  /** What is kept of one log. */
  of(name: string): readonly KeptMessage[] {
    return this.#tails.get(name)?.messages ?? [];
  }

  add(name: string, whole: KeptMessage): void {
    const tail = this.#tails.get(name) ?? { messages: [], size: 0 };
    this.#tails.set(name, tail);
    // A slice alone would keep all of its string alive.
    const message =
      whole.message.length > longestMessage
        ? { ...whole, message: `…${Buffer.from(whole.message.slice(-longestMessage)).toString()}` }
        : whole;
    tail.messages.push(message);
    tail.size += sizeOf(message);
    this.#size += sizeOf(message);
    if (this.#size > mostKept) this.#shrink();
  }

  #shrink(): void {
    const tails = [...this.#tails.values()];
    // What each may keep, so that those which are short keep all.
    let share = mostKept / 2;
    while (tails.reduce((sum, { size }) => sum + Math.min(size, share), 0) > mostKept / 2) share /= 2;
    for (const tail of tails.filter(({ size }) => size > share)) {
      let dropped = 0;
      for (const message of tail.messages) {
        if (tail.size <= share) break;
        if (message !== gap) tail.size -= sizeOf(message);
        dropped++;
      }
      tail.messages = [gap, ...tail.messages.slice(dropped)];
    }
    this.#size = tails.reduce((sum, { size }) => sum + size, 0);
  }
}
