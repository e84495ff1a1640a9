import type { TaskRecord, TaskStatus } from '../host/invocation.ts';

const weights: Readonly<Record<TaskStatus, number>> = { fresh: 0, restored: 1, skipped: 2, ran: 3, failed: 4 };

/** Of two statuses, the one that says more about the whole of which they are parts. */
export function weightier(a: TaskStatus | undefined, b: TaskStatus | undefined): TaskStatus | undefined {
  return a === undefined || (b !== undefined && weights[b] > weights[a]) ? b : a;
}

/** One record for each scoped key of a run, however many tasks make it up. */
export class Records {
  readonly #byKey = new Map<string, TaskRecord>();

  get list(): TaskRecord[] {
    return [...this.#byKey.values()];
  }

  /** Adds what one part of a key did. `isStopped` says that it never finished, which outweighs what other parts did. */
  add(part: TaskRecord, isStopped = false): void {
    const known = this.#byKey.get(part.key);
    if (!known) return void this.#byKey.set(part.key, part);
    const leads = isStopped ? known.status !== 'failed' : weightier(known.status, part.status) !== known.status;
    const { status, reason } = leads ? part : known;
    this.#byKey.set(part.key, { ...known, status, reason, ms: known.ms + part.ms });
  }

  has(key: string): boolean {
    return this.#byKey.has(key);
  }
}
