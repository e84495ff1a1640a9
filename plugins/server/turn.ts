import type { Socket } from 'node:net';
import { commandsOf, Interrupt, isBuildError, toError, type CommandEvent, type RunningTask } from 'tsbt';
import { Claim, reach, type Holder } from './claim.cts';
import { turnName } from './nesting.cts';
import type { Site } from './site.cts';

/** Whose turn it is, and on which build. */
export interface TurnSpec {
  readonly site: Site;
  readonly level: number;
  readonly clientPid: number;
  readonly label: string;
  /** Tells the user what the wait is for. */
  report(level: 'info' | 'warn', message: string): void;
  /** Called each time that the turn has been taken. */
  onTake(): void;
}

const interruptOf = (signal: AbortSignal): Error => (isBuildError(signal.reason) ? signal.reason : new Interrupt());

function untilClosed(socket: Socket, signal: AbortSignal): Promise<void> {
  return new Promise((done) => {
    const giveUp = (): unknown => socket.destroy();
    signal.addEventListener('abort', giveUp);
    socket.resume().once('close', () => done(signal.removeEventListener('abort', giveUp)));
    if (signal.aborted) giveUp();
  });
}

/** One invocation's right to work on a build. It has the turn from start to end, except while it is idle. */
export class Turn {
  /** The commands that are running, outermost first. The plugin's taps keep this up to date. */
  readonly commands: CommandEvent[] = [];
  readonly #tasks = new Set<RunningTask>();
  /** The tasks among them that run until they are stopped. */
  readonly #persistent = new Set<RunningTask>();
  readonly #spec: TurnSpec;
  readonly #waiters = new Set<Socket>();
  #claims: Claim[] | undefined;
  #taking: Promise<void> | undefined;
  #waits = 0;
  #hasEnded = false;

  constructor(spec: TurnSpec) {
    this.#spec = spec;
  }

  get isHeld(): boolean {
    return this.#claims !== undefined;
  }

  /** Waits until no other invocation is working on the build. */
  async take(signal: AbortSignal): Promise<void> {
    if (this.isHeld || this.#hasEnded) return;
    await (this.#taking ??= this.#acquire(signal).finally(() => (this.#taking = undefined)));
  }

  /** A task is about to work. */
  async startTask(task: RunningTask): Promise<void> {
    this.#tasks.add(task);
    await this.take(task.run.signal);
    if (!task.options.tags?.['persistent']) return;
    this.#persistent.add(task);
    this.#lendIfIdle();
  }

  /** A task has ended, whether or not it ever started. */
  endTask(task: RunningTask): void {
    this.#persistent.delete(task);
    if (this.#tasks.delete(task) && this.#idleCount > 0) this.#lendIfIdle();
  }

  /** `Host.whileIdle`. */
  async whileIdle<T>(wait: () => Promise<T>): Promise<T> {
    this.#waits++;
    this.#lendIfIdle();
    try {
      return await wait();
    } finally {
      this.#waits--;
      const signal = this.#signalOfUnfinishedWork();
      if (signal && !signal.aborted) await this.take(signal);
    }
  }

  /** Gives the turn up for good. */
  end(): void {
    this.#hasEnded = true;
    this.#release();
  }

  /** The shell and `~` need the turn again only for their next command. A task or a user's command goes on at once. */
  #signalOfUnfinishedWork(): AbortSignal | undefined {
    const [task] = this.#tasks;
    const command = this.commands.at(-1);
    if (task || !command) return task?.run.signal;
    const isUsers = commandsOf(command.state).get(command.line.split(/\s/)[0] ?? '')?.builtIn === false;
    return isUsers ? command.state.signal : undefined;
  }

  /** How many tasks, at least, are only waiting. A persistent one may also be one of the waits. */
  get #idleCount(): number {
    return Math.max(this.#waits, this.#persistent.size);
  }

  #lendIfIdle(): void {
    // By then, the tasks that can start have started. With no command, the taps that take the turn back are off.
    setImmediate(() => {
      if (this.commands.length === 0 || this.#idleCount < Math.max(1, this.#tasks.size)) return;
      // Such a task is at work even while it has the terminal.
      if (![...this.#tasks].some(({ options }) => options.tags?.['persistent'] === 0)) this.#release();
    });
  }

  #release(): void {
    for (const claim of this.#claims ?? []) claim.release();
    for (const waiter of this.#waiters) waiter.destroy();
    this.#waiters.clear();
    this.#claims = undefined;
  }

  #claim(level: number): Promise<Claim | undefined> {
    const { site, clientPid, label } = this.#spec;
    return Claim.take(site.folder, turnName(site, level), { pid: process.pid, clientPid, label }, (waiter) => {
      this.#waiters.add(waiter.resume().once('close', () => this.#waiters.delete(waiter)));
    });
  }

  async #waitForClaim(signal: AbortSignal): Promise<Claim | undefined> {
    const { site, level, report } = this.#spec;
    for (let named: Holder | undefined; !signal.aborted;) {
      const claim = await this.#claim(level);
      if (claim) return claim;
      const { holder, socket } = (await reach(site.folder, turnName(site, level))) ?? {};
      if (!holder || !socket) continue;
      if (holder.clientPid !== named?.clientPid) {
        report('info', `Waiting for ${holder.label} (process ${holder.clientPid}), which is using this build.`);
      }
      named = holder;
      await untilClosed(socket, signal);
    }
    return undefined;
  }

  async #acquire(signal: AbortSignal): Promise<void> {
    const claims: (Claim | undefined)[] = [];
    try {
      claims.push(await this.#waitForClaim(signal));
      // A caller that is idle has left its level open to other terminals.
      for (let level = 0; level < this.#spec.level; level++) claims.push(await this.#claim(level));
    } catch (error) {
      this.#spec.report('warn', `Cannot take turns with other runs of tsbt on this build: ${toError(error).message}`);
    }
    this.#claims = claims.filter((claim) => claim !== undefined);
    if (signal.aborted || this.#hasEnded) this.#release();
    else this.#spec.onTake();
    if (signal.aborted) throw interruptOf(signal);
  }
}
