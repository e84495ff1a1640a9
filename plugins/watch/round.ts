import { childController, Interrupt, isBuildError } from 'tsbt';
import type { Attempt, Host, LogEntry, Run, RunningTask, State, TaskOutcome } from 'tsbt';
import { extraFilesOf } from '../cache/index.ts';
import { watchConnectInput } from './keys.ts';
import { clockSlackMs, Reads } from './reads.ts';
import type { Observer } from './watches.ts';

/** One running of the watched commands. */
export class Round implements Observer {
  readonly reads: Reads;
  /** Set once it has ended. */
  attempt: Attempt | undefined;
  /** Those of the suspects that changed while tasks were running. The times of files are too coarse to tell. */
  readonly rewritten = new Set<string>();
  readonly #suspects: readonly string[];
  readonly #state: State;
  readonly #controller: ReturnType<typeof childController>;
  readonly #onChange: () => void;
  readonly #reason = new Interrupt('SIGTERM');
  readonly #persistent = new Set<RunningTask>();
  /** The running tasks that say that they end by themselves. */
  readonly #finite = new Set<RunningTask>();
  readonly #connectsInput: boolean;
  #programs = 0;
  #isTerminalTaken = false;

  /** `onChange` is called when `attempt`, `lingers` or `needsKeyboard` may have changed, or more has been read. */
  constructor(state: State, earlier: Reads | undefined, suspects: readonly string[], onChange: () => void) {
    this.reads = new Reads(state.build, earlier);
    this.#state = state;
    this.#suspects = suspects;
    this.#controller = childController(state.signal);
    this.#onChange = onChange;
    this.#connectsInput = state.get(watchConnectInput.optional) === true;
  }

  /** Whether it runs a program that may never end, and so has to be stopped for the next round. */
  get lingers(): boolean {
    return !this.attempt && this.#finite.size === 0 && this.#programs + this.#persistent.size > 0;
  }

  /** Whether a prompt or a program is reading the keyboard. */
  get needsKeyboard(): boolean {
    return this.#programs > 0 ? this.#connectsInput : this.#isTerminalTaken;
  }

  async run(line: string): Promise<void> {
    const base = this.#state.host;
    const runInForeground: Host['runInForeground'] = async (request) => {
      this.#programs++;
      this.#onChange();
      try {
        return await base.runInForeground({ ...request, connectInput: this.#connectsInput && request.connectInput });
      } finally {
        this.#programs--;
      }
    };
    const host: Host = Object.create(base, { runInForeground: { value: runInForeground } });
    try {
      this.attempt = await this.#state.with({ host, signal: this.#controller.signal }).attempt(line);
    } finally {
      this.#controller.release();
      this.reads.endedAt = Date.now();
      this.#onChange();
    }
  }

  /** Cancels it, if it is still running. */
  stop(): void {
    this.#controller.abort(this.#reason);
  }

  /** Whether it ended because its command line is wrong. */
  get isMisused(): boolean {
    return isBuildError(this.attempt?.error) && this.attempt.error.category === 'usage';
  }

  startTask(task: RunningTask): void {
    this.reads.startTask(task);
    if (task.options.tags?.['persistent']) this.#persistent.add(task);
    if (task.options.tags?.['persistent'] === 0) this.#finite.add(task);
    if (this.lingers) this.#onChange();
  }

  endTask(task: RunningTask, { ms }: TaskOutcome): void {
    this.#persistent.delete(task);
    this.#finite.delete(task);
    if (this.lingers) this.#onChange();
    for (const path of extraFilesOf(task)) this.reads.addFile(path, Date.now() - ms - clockSlackMs);
  }

  endRun(run: Run): void {
    this.reads.endRun(run);
    for (const path of this.#suspects) if (this.reads.differs(path)) this.rewritten.add(path);
  }

  addList(directory: string, patterns: readonly string[]): void {
    this.reads.addPatterns(directory, patterns, true);
    if (this.lingers) this.#onChange();
  }

  terminalChanged(isTaken: boolean): void {
    this.#isTerminalTaken = isTaken;
    this.#onChange();
  }

  /** A restart is no error, and an interrupt is reported once, by `~` itself. */
  hides({ level, message }: LogEntry): boolean {
    return this.#controller.signal.aborted && level === 'error' && message === this.#reason.message;
  }
}
