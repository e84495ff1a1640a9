import { formatLog, isShown, requestedLevel, toError, usesColor } from 'tsbt';
import type { Attempt, Invocation, LogEntry, Run, RunningTask } from 'tsbt';
import type { Display } from './display.ts';
import type { GitHubActions } from './github-actions.ts';
import { GroupedLog } from './grouped-log.ts';
import { Summary } from './summary.ts';

/** A run that is over sooner than this never loads the display. */
const displayDelayMs = 400;
/** How long one task's messages may wait for another task to end. */
const patienceMs = { terminal: 500, elsewhere: 2000 };

/** Everything that one invocation shows of its runs. */
export class Reporter {
  readonly #invocation: Invocation;
  readonly #gitHub: GitHubActions | undefined;
  readonly #color: boolean;
  readonly #isLive: boolean;
  readonly #log: GroupedLog<string, LogEntry>;
  /** There are several when a task starts a run of its own. */
  readonly #runs = new Set<Run>();
  /** When each task that is running started, oldest first. */
  readonly #running = new Map<RunningTask, number>();
  #display: Display | undefined;
  #displayTimer: NodeJS.Timeout | undefined;
  #isTerminalTaken = false;
  /** The key under whose heading the last message stands. */
  #heading: string | undefined;
  #summary: Summary | undefined;
  #commandCount = 0;
  #isForPrograms = false;

  constructor(invocation: Invocation, gitHub: GitHubActions | undefined) {
    const { host, options } = invocation;
    const { env, stderr } = host;
    const isCi = !['', '0', 'false'].includes(env['CI'] ?? '');
    this.#invocation = invocation;
    this.#gitHub = gitHub;
    this.#color = usesColor(host, options);
    this.#isLive = stderr.isTTY === true && env['TERM'] !== 'dumb' && !isCi && !gitHub;
    this.#log = new GroupedLog(
      { write: (_, entries) => this.#write(entries), close: () => gitHub?.endGroup() },
      this.#isLive ? patienceMs.terminal : patienceMs.elsewhere,
    );
  }

  commandStarted(line: string): void {
    this.#commandCount++;
    if (this.#runs.size === 0) this.#isForPrograms = /^print\s/.test(line);
  }

  runStarted(run: Run): void {
    if (this.#runs.add(run).size > 1) return;
    this.#heading = undefined;
    // The first command of an invocation has also waited for the build to load.
    const { startedAt } = this.#commandCount === 1 ? this.#invocation : run;
    if (!this.#isForPrograms) this.#summary ??= new Summary(startedAt, run.state.log);
    this.#showSoon();
  }

  taskStarted(task: RunningTask): void {
    if (this.#isLive) this.#running.set(task, performance.now());
  }

  taskEnded(task: RunningTask): void {
    this.#running.delete(task);
    this.#log.end(task.key);
  }

  runEnded(run: Run): void {
    if (!this.#runs.delete(run) || this.#runs.size > 0) return;
    this.#hide();
    this.#log.flush();
    if (!this.#isForPrograms) this.#summary?.add(run);
  }

  attemptEnded({ error, exitCode }: Attempt): void {
    if (this.#runs.size === 0) this.#sumUp(error ? exitCode || 1 : 0);
  }

  terminalChanged(isTaken: boolean): void {
    this.#isTerminalTaken = isTaken;
    this.#heading = undefined;
    if (!isTaken) return this.#showSoon();
    this.#hide();
    this.#log.flush();
    // A prompt that follows other commands, as in `tsbt compile shell`, should not keep their summary waiting.
    if (this.#runs.size === 0) this.#sumUp(0);
  }

  /** Shows a message now, or when it is its task's turn. */
  print(entry: LogEntry): true {
    const { task } = entry;
    // A task that never ends, such as a dev server, neither waits for its turn nor keeps others waiting.
    if (!task || task.options.tags?.['persistent']) {
      this.#write([entry]);
    } else {
      this.#log.add(task.key, entry, entry.message.length);
      // A task that left a callback behind may speak after its end, and must not keep the floor.
      if (task.run.resultOf(task.node)) this.#log.end(task.key);
    }
    return true;
  }

  #write(entries: readonly LogEntry[]): void {
    let text = '';
    for (const entry of entries) {
      const key = entry.task?.key;
      const shown = `${formatLog(entry.level, entry.message, this.#color)}\n`;
      if (this.#gitHub) this.#gitHub.write(entry, shown);
      else text += key === undefined || key === this.#heading ? shown : `${this.#bold(`> ${key}`)}\n${shown}`;
      this.#heading = key;
    }
    if (text !== '') this.#invocation.host.stderr.write(text);
  }

  #bold(text: string): string {
    return this.#color ? `\x1b[1m${text}\x1b[22m` : text;
  }

  #sumUp(exitCode: number): void {
    const summary = this.#summary;
    this.#summary = undefined;
    summary?.log(exitCode, this.#color);
  }

  #showSoon(): void {
    const [run] = this.#runs;
    if (!run || !this.#isLive || this.#isTerminalTaken) return;
    if (!isShown('info', requestedLevel(run.state.options) ?? 'info')) return;
    const show = async (): Promise<void> => {
      const { Display, openTaskList } = await import('./display.ts');
      const list = await openTaskList(this.#color);
      if (this.#displayTimer !== timer) return list.close();
      this.#display = new Display(
        this.#invocation.host,
        list,
        { runs: this.#runs, running: this.#running },
        this.#color,
      );
    };
    const fail = (error: unknown): void => run.state.log.warn(`Cannot show progress: ${toError(error).message}`);
    const timer = setTimeout(() => show().catch(fail), displayDelayMs).unref();
    this.#displayTimer = timer;
  }

  #hide(): void {
    clearTimeout(this.#displayTimer);
    this.#display?.close();
    this.#displayTimer = this.#display = undefined;
  }
}
