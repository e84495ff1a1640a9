import { existsSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { BuildError, childController, disposeResidents, openState, Options, startChild } from 'tsbt';
import type { Environment, Host, Output, Plugin, Setting, State, Task, TaskRecord } from 'tsbt';

/** How a program wants a build to be run. What is left out is the process's own. */
export interface OpenBuildOptions {
  /** Added to the build's own plugins. */
  readonly plugins?: readonly Plugin[];
  /** tsbt's options, by name: `{ force: true, concurrency: 2 }`. */
  readonly options?: Readonly<Record<string, string | number | boolean>>;
  readonly env?: Environment;
  /** Gets results. A program that is given the terminal, as by `run`, writes to the process's own streams. */
  readonly stdout?: Output;
  /** Gets the log. */
  readonly stderr?: Output;
  /** Cancels whatever is running, and all that follows. */
  readonly signal?: AbortSignal;
  /** Leaves the compiler and the test runners warm at `close`, for others in this process, such as tsbt itself. */
  readonly keepTools?: boolean;
}

/** A build that a program has opened. Calls take turns, and each first loads the build again if its files have changed. */
export interface OpenBuild {
  /** The state after the last call, with the projects and the graph in its `build`. */
  readonly state: State;
  /** The value of a setting, by default in the current project. */
  get<T>(setting: Setting<T>): Promise<T>;
  /** Runs a task, by default in the current project and with no aggregation, and gives its value. */
  run<T>(task: Task<T>): Promise<T>;
  /** Runs commands as the shell would, and gives what became of each task. A failure is logged, and then thrown. */
  execute(...lines: string[]): Promise<readonly TaskRecord[]>;
  /** Unloads the build. With the last one that is open, the resident tools stop. */
  close(): Promise<void>;
}

let openCount = 0;

function hostFor(cwd: string, { env = process.env, stdout, stderr }: OpenBuildOptions, signal: AbortSignal): Host {
  return {
    cwd,
    env,
    home: resolve(env['TSBT_HOME'] || join(homedir(), '.tsbt')),
    get stdin() {
      return process.stdin;
    },
    stdout: stdout ?? process.stdout,
    stderr: stderr ?? process.stderr,
    signal,
    onInterrupt: () => () => {},
    runInForeground({ command, args, connectInput = true, ...site }) {
      const stdin = connectInput ? 'inherit' : 'ignore';
      return startChild(command, args, { ...site, stdio: [stdin, 'inherit', 'inherit'], detached: false }).exit;
    },
    whileIdle: (wait) => wait(),
  };
}

function optionsFrom({ options = {} }: OpenBuildOptions): Options {
  const given = Object.entries(options).filter(([, value]) => value !== false);
  return new Options(given.map(([name, value]) => [name, value === true ? '' : String(value)]));
}

class Handle implements OpenBuild {
  state: State;
  readonly #release: () => Promise<void>;
  #last: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;

  constructor(state: State, release: () => Promise<void>) {
    this.state = state;
    this.#release = release;
  }

  get<T>(setting: Setting<T>): Promise<T> {
    return this.#inTurn(async (state) => state.get(setting));
  }

  run<T>(task: Task<T>): Promise<T> {
    return this.#inTurn((state) => state.run(task));
  }

  execute(...lines: string[]): Promise<readonly TaskRecord[]> {
    return this.#inTurn((state) => this.#attempt(state, lines));
  }

  close(): Promise<void> {
    const unload = async (): Promise<void> => {
      const closed = await this.state.close();
      await closed.build.hooks.afterInvocation.promise(closed, 0);
    };
    return (this.#closing ??= this.#last.then(unload).finally(this.#release));
  }

  async #attempt(start: State, lines: readonly string[]): Promise<readonly TaskRecord[]> {
    const { state, error, tasks } = await start.with({ remaining: [] }).attempt(...lines);
    this.state = state.with({ exitCode: undefined });
    if (error) throw error;
    return tasks;
  }

  #inTurn<T>(work: (state: State) => Promise<T>): Promise<T> {
    if (this.#closing) return Promise.reject(new BuildError('The build has been closed.'));
    const result = this.#last.then(async () => {
      this.state = await this.state.refresh();
      // What `onLoad` has prepended.
      if (this.state.remaining.length > 0) await this.#attempt(this.state, this.state.remaining);
      return work(this.state);
    });
    this.#last = result.catch(() => {});
    return result;
  }
}

/** See `openBuild`. */
export async function open(folder: string, options: OpenBuildOptions): Promise<OpenBuild> {
  if (!existsSync(folder)) throw new BuildError(`There is no folder ${folder}.`);
  const controller = childController(options.signal);
  const release = async (): Promise<void> => {
    controller.release();
    if (--openCount === 0 && !options.keepTools) await disposeResidents();
  };
  openCount++;
  try {
    const host = hostFor(realpathSync.native(folder), options, controller.signal);
    const state = await openState(host, optionsFrom(options), { plugins: options.plugins });
    if (state.loadError) throw state.loadError;
    return new Handle(state, release);
  } catch (error) {
    await release();
    throw error;
  }
}
