import type { Host, Node, Run, RunningTask } from 'tsbt';
import { LiveRegion } from './live-region.ts';
import { showDuration } from './summary.ts';
import { maximumRows, type TaskList } from './task-list.ts';

export { openTaskList } from './task-list.ts';

/** What is going on, kept up to date by its owner. */
export interface Activity {
  /** The outermost first. */
  readonly runs: ReadonlySet<Run>;
  /** When each task started, oldest first. */
  readonly running: ReadonlyMap<RunningTask, number>;
}

const frameMs = 100;

/** The tasks that are running, how many are left and the time so far, at the bottom of a terminal. */
export class Display {
  readonly #host: Host;
  readonly #list: TaskList;
  readonly #activity: Activity;
  readonly #color: boolean;
  readonly #region: LiveRegion;
  readonly #timer: NodeJS.Timeout;
  /** For each run: how much of its plan has been looked at, and the tasks in that which have not ended. */
  readonly #plans = new WeakMap<Run, { seen: number; open: Node[] }>();

  constructor(host: Host, list: TaskList, activity: Activity, color: boolean) {
    this.#host = host;
    this.#list = list;
    this.#activity = activity;
    this.#color = color;
    this.#region = new LiveRegion(host.stderr, [host.stdout]);
    this.#timer = setInterval(this.#draw, frameMs).unref();
    host.stderr.on('resize', this.#draw);
    this.#draw();
  }

  /** Erases the display for good. */
  close(): void {
    clearInterval(this.#timer);
    this.#host.stderr.removeListener('resize', this.#draw);
    this.#region.close();
    this.#list.close();
  }

  readonly #draw = (): void => {
    const { runs, running } = this.#activity;
    const [outermost] = runs;
    if (!outermost) return;
    const now = performance.now();
    const { stderr } = this.#host;
    // The last column is left free: some terminals wrap as soon as it is written.
    const width = (stderr.columns || 80) - 1;
    const height = ('rows' in stderr && Number(stderr.rows)) || 24;
    const isSettled = running.size > 0 && [...running.keys()].every(({ options }) => options.tags?.['persistent']);
    if (height < 2 || isSettled) return this.#region.erase();

    const oldest = new Map<string, number>();
    for (const [{ key }, startedAt] of running) if (!oldest.has(key)) oldest.set(key, startedAt);
    const shown = [...oldest].slice(0, Math.max(0, Math.min(maximumRows, Math.floor(height / 2) - 1)));
    const titles = shown.map(([key, startedAt]) => {
      const time = now - startedAt < 1000 || width < 30 ? '' : ` ${showDuration(now - startedAt)}`;
      return shorten(key, width - 2 - time.length) + this.#dim(time);
    });
    const left = [...runs].reduce((sum, run) => sum + this.#left(run), 0);
    const time = showDuration(now - outermost.startedAt);
    const full = `${outermost.signal.aborted ? 'Stopping: ' : ''}${oldest.size} running, ${left} left, ${time}`;
    const status = full.length <= width ? full : `${left} left, ${time}`.slice(0, width);
    this.#region.draw([...this.#list.frame(titles), this.#dim(status)]);
  };

  #left(run: Run): number {
    const { seen, open } = this.#plans.get(run) ?? { seen: 0, open: [] };
    const added = run.planned.slice(seen).filter(({ recipe }) => recipe.type === 'task');
    const stillOpen = open.concat(added).filter((node) => !run.resultOf(node));
    this.#plans.set(run, { seen: run.planned.length, open: stillOpen });
    return stillOpen.length;
  }

  #dim(text: string): string {
    return this.#color && text !== '' ? `\x1b[2m${text}\x1b[22m` : text;
  }
}

/** Cuts out the middle, since a key starts with its project and ends with its name. */
function shorten(key: string, width: number): string {
  const letters = [...key.replace(/\p{Cc}/gu, ' ')];
  if (letters.length <= width) return letters.join('');
  const kept = Math.max(0, width - 1);
  return [...letters.slice(0, Math.ceil(kept / 2)), '…', ...letters.slice(letters.length - Math.floor(kept / 2))].join(
    '',
  );
}
