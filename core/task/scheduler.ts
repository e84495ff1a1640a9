import type { Restriction } from './tags.ts';

type Weights = Readonly<Record<string, number>>;

interface Waiter {
  readonly ticket: number;
  admit(release: () => void): void;
  refuse(error: unknown): void;
}

/** Waiters with equal tags: if the first cannot start, none can. */
interface Queue {
  readonly weights: Weights;
  readonly waiters: Waiter[];
}

/** Lets tasks start, oldest first, as far as the restrictions allow. */
export class Scheduler {
  readonly #restrictions: readonly Restriction[];
  readonly #queues = new Map<string, Queue>();
  readonly #running = new Map<Weights, number>();
  #count = 0;
  #tickets = 0;

  constructor(restrictions: readonly Restriction[]) {
    this.#restrictions = restrictions;
  }

  /** Waits until a task with these tags may start. The task calls the result when it has ended. */
  acquire(tags: Weights = {}): Promise<() => void> {
    const signature = JSON.stringify(tags);
    const weights: Weights = signature === '{}' ? { all: 1, untagged: 1 } : { all: 1, ...tags };
    const queue: Queue = this.#queues.get(signature) ?? { weights, waiters: [] };
    this.#queues.set(signature, queue);
    return new Promise((admit, refuse) => {
      queue.waiters.push({ ticket: this.#tickets++, admit, refuse });
      if (queue.waiters.length === 1) this.#admit();
    });
  }

  #fits(weights: Weights): boolean {
    if (this.#count === 0) return true;
    const totals: Record<string, number> = { ...weights };
    for (const [others, count] of this.#running) {
      if (count > 0) for (const tag in others) totals[tag] = (totals[tag] ?? 0) + others[tag]! * count;
    }
    return this.#restrictions.every((restriction) => restriction.allows(totals, this.#count + 1));
  }

  #change(weights: Weights, by: number): void {
    this.#running.set(weights, (this.#running.get(weights) ?? 0) + by);
    this.#count += by;
  }

  #admit(): void {
    for (let moved = true; moved;) {
      const waiting = [...this.#queues.values()].filter(({ waiters }) => waiters.length > 0);
      moved = waiting.sort((a, b) => a.waiters[0]!.ticket - b.waiters[0]!.ticket).some((queue) => this.#advance(queue));
    }
  }

  #advance({ weights, waiters }: Queue): boolean {
    try {
      if (!this.#fits(weights)) return false;
    } catch (error) {
      waiters.shift()?.refuse(error);
      return true;
    }
    this.#change(weights, 1);
    waiters.shift()?.admit(() => {
      this.#change(weights, -1);
      this.#admit();
    });
    return true;
  }
}
