import type { Proceed, RunningTask } from 'tsbt';

/** Fewer tasks of a kind say nothing of the others. */
const fewestExamples = 3;

/** What all projects' tasks of one key have in common: the id without the project. */
const kindOf = (id: string): string => id.slice(id.indexOf('/'));

/** How long tasks have taken, in milliseconds, by their ids. */
export class Durations {
  /** What this run has learnt. */
  readonly news = new Map<string, number>();
  readonly #known = new Map<string, number>();
  readonly #kinds = new Map<string, { sum: number; count: number }>();

  /** Takes in what earlier runs have learnt. */
  load(stored: Readonly<Record<string, string>>): void {
    for (const [id, ms] of Object.entries(stored))
      if (Number(ms) >= 0 && !this.#known.has(id)) this.#set(id, Number(ms));
  }

  #set(id: string, ms: number): void {
    const { sum = 0, count = 0 } = this.#kinds.get(kindOf(id)) ?? {};
    const earlier = this.#known.get(id);
    this.#kinds.set(kindOf(id), { sum: sum + ms - (earlier ?? 0), count: count + Number(earlier === undefined) });
    this.#known.set(id, ms);
  }

  note(id: string, ms: number): void {
    this.#set(id, ms);
    this.news.set(id, Math.round(ms));
  }

  /** How long a task took last, or else how long the same task takes in other projects. */
  expected(id: string): number | undefined {
    const kind = this.#kinds.get(kindOf(id));
    return this.#known.get(id) ?? (kind && kind.count >= fewestExamples ? kind.sum / kind.count : undefined);
  }
}

/** Times the bodies of one run. Tasks that wait together for one tool, as compilations do, share the time that passes. */
export class Stopwatch {
  readonly #sharing = new Map<string, Set<{ ms: number }>>();
  #lastTime = performance.now();

  #advance(): void {
    const passed = performance.now() - this.#lastTime;
    this.#lastTime += passed;
    for (const group of this.#sharing.values()) for (const each of group) each.ms += passed / group.size;
  }

  /** A body that tells `onEnd` how long it took, if it succeeds. */
  time(proceed: Proceed, task: RunningTask, id: string, onEnd: (ms: number) => void): Proceed {
    return async () => {
      const name = task.options.tags?.['all'] === 0 ? kindOf(id) : id;
      const group = this.#sharing.get(name) ?? new Set();
      const share = { ms: 0 };
      this.#advance();
      this.#sharing.set(name, group.add(share));
      const value = await proceed().finally(() => {
        this.#advance();
        if (group.delete(share) && group.size === 0) this.#sharing.delete(name);
      });
      onEnd(share.ms);
      return value;
    };
  }
}
