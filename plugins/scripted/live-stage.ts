import { childController, BuildError, startChild, withPackageBinaries } from 'tsbt';
import type { BuildProcess, ProcessPool } from './build-process.ts';
import type { LastCommand, Stage, TaskStatus } from './operation.ts';
import type { CommandReport } from './protocol.ts';
import type { Sandbox } from './sandbox.ts';
import { appendOutput, Transcript } from './transcript.ts';

/** What the stages of one run of `scripted` share. */
export interface StageSite {
  readonly pool: ProcessPool;
  readonly signal: AbortSignal;
  /** How long one line may take. */
  readonly timeoutSeconds: number;
  /** Waits for the user, who is told to look at `copy`. */
  pause(copy: string): Promise<void>;
}

const followMs = 200;

/** The state of a test that is running: its build, its environment, and what its last command did. */
export class LiveStage implements Stage {
  readonly sandbox: Sandbox;
  readonly env: Record<string, string>;
  signal: AbortSignal;
  last: LastCommand | undefined;
  tasks: readonly TaskStatus[] | undefined;
  /** What the last command wrote, even if it never ended. */
  output = '';
  readonly #site: StageSite;
  readonly #onOutput: (text: string) => void;
  /** Process groups that outlived their `exec` line. */
  readonly #leftRunning: number[] = [];
  #build: BuildProcess | undefined;

  /** `onOutput` gets what commands write, soon after they write it. */
  constructor(sandbox: Sandbox, env: Record<string, string>, site: StageSite, onOutput: (text: string) => void) {
    this.sandbox = sandbox;
    this.env = env;
    this.signal = site.signal;
    this.#site = site;
    this.#onOutput = onOutput;
  }

  /** Does the work of one line, with `signal` aborting when its time is up. */
  async timed<T>(work: () => T | Promise<T>): Promise<T> {
    const { signal, timeoutSeconds } = this.#site;
    signal.throwIfAborted();
    const controller = childController(signal);
    const giveUp = (): void =>
      controller.abort(new BuildError(`No end after ${timeoutSeconds} s.`, { hint: 'The limit is scriptedTimeout.' }));
    const timer = setTimeout(giveUp, Math.min(timeoutSeconds * 1000, 2 ** 31 - 1));
    this.signal = controller.signal;
    try {
      return await work();
    } finally {
      clearTimeout(timer);
      controller.release();
    }
  }

  /** Runs a line in the live build, which the first line loads. */
  async run(line: string): Promise<CommandReport> {
    const build = (this.#build ??= this.#site.pool.take(this.env));
    const request = { line, cwd: this.sandbox.copy, env: this.env };
    const report = await this.#following(build.transcript, () => build.call('run', request, this.signal));
    this.last = { exitCode: report.exitCode, output: this.output };
    this.tasks = report.tasks;
    return report;
  }

  async defines(key: string): Promise<boolean> {
    return (await this.#build?.call('defines', key, this.signal)) ?? false;
  }

  async exec(command: string, args: readonly string[]): Promise<number> {
    const { signal } = this;
    const cwd = this.sandbox.copy;
    const transcript = new Transcript();
    const { code, signal: killer } = await this.#following(transcript, async () => {
      const env = withPackageBinaries(this.env, cwd);
      const { descriptor } = transcript;
      const child = startChild(command, args, { cwd, env, signal, stdio: ['ignore', descriptor, descriptor] });
      const exit = await child.exit;
      if (child.process.pid && signalGroup(child.process.pid, 0)) this.#leftRunning.push(child.process.pid);
      return exit;
    }).finally(() => transcript.close());
    signal.throwIfAborted();
    if (code === null) throw new BuildError(`${command} was killed by ${killer}.`);
    this.last = { exitCode: code, output: this.output };
    return code;
  }

  pause(): Promise<void> {
    return this.#site.pause(this.sandbox.copy);
  }

  /** Closes the build of a script that has run to its end. Unloading runs the build's code, so it may fail. */
  async finish(): Promise<void> {
    const build = this.#build;
    if (!build) return;
    const { problem, isClean } = await this.timed(() =>
      this.#following(build.transcript, () => build.call('close', null, this.signal)),
    );
    if (problem !== undefined) throw new BuildError(`The build failed after the last line: ${problem}`);
    if (!isClean) return;
    this.#build = undefined;
    await this.#site.pool.giveBack(build);
  }

  /** Ends whatever the test still has running. */
  async stop(): Promise<void> {
    for (const group of this.#leftRunning) signalGroup(group, 'SIGKILL');
    this.#onOutput((await this.#build?.stop()) ?? '');
  }

  async #following<T>(transcript: Transcript, work: () => Promise<T>): Promise<T> {
    this.#onOutput(transcript.read());
    this.output = '';
    const read = (wholeLines: boolean): void => {
      const text = transcript.read({ wholeLines });
      this.output = appendOutput(this.output, text);
      this.#onOutput(text);
    };
    const timer = setInterval(read, followMs, true);
    try {
      return await work();
    } finally {
      clearInterval(timer);
      read(false);
    }
  }
}

function signalGroup(leader: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-leader, signal);
  } catch {
    return false;
  }
}
