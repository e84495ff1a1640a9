import type { Logger, Run, TaskStatus } from 'tsbt';

const statuses: readonly TaskStatus[] = ['failed', 'ran', 'restored', 'fresh', 'skipped'];

/** A time as people say it: `40 ms`, `2.5 s`, `3 min 5 s`. */
export function showDuration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 59_950) return `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/**
 * The line that ends a line of commands. It counts only the keys that were asked for: `compile` that has nothing to do
 * should say so, although the tasks that list its sources did run.
 */
export class Summary {
  readonly #startedAt: number;
  readonly #logger: Logger;
  readonly #byName = new Map<string, TaskStatus[]>();

  constructor(startedAt: number, logger: Logger) {
    this.#startedAt = startedAt;
    this.#logger = logger;
  }

  /** Counts a run that has ended. */
  add({ roots, records }: Run): void {
    const keys = roots.map(({ owner }) => owner.key).filter(({ namespace }) => namespace !== 'kernel');
    for (const name of new Set(keys.map((key) => key.name))) {
      const ending = `/${name}`;
      const found = records.filter(({ key }) => key.endsWith(ending)).map(({ status }) => status);
      if (found.length > 0) this.#byName.set(name, (this.#byName.get(name) ?? []).concat(found));
    }
  }

  /** Logs a line such as `Done in 1.2 s (compile: 1 ran, 99 fresh)`. */
  log(exitCode: number, color: boolean): void {
    const [verdict, code] =
      exitCode === 0 ? ['Done in', 32] : exitCode === 130 ? ['Stopped after', 33] : ['Failed after', 31];
    const start = `${verdict} ${showDuration(performance.now() - this.#startedAt)}`;
    const parts = [...this.#byName].map(([name, found]) => {
      const counts = statuses.map((status) => `${found.filter((each) => each === status).length} ${status}`);
      return `${name}: ${counts.filter((count) => !count.startsWith('0')).join(', ')}`;
    });
    this.#logger.info(
      `${color ? `\x1b[${code}m${start}\x1b[39m` : start}${parts.length > 0 ? ` (${parts.join('; ')})` : ''}`,
    );
  }
}
