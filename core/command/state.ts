import { constant, type Setting, type Task } from '../definition/computation.ts';
import { isComputation, type Computation } from '../definition/recipe.ts';
import { blame, BuildError, isBuildError, toError } from '../error/build-error.ts';
import { describeError } from '../error/error-text.ts';
import { callerPosition } from '../error/position.ts';
import { Node } from '../graph/node.ts';
import type { Host } from '../host/host.ts';
import type { Invocation, TaskRecord } from '../host/invocation.ts';
import { createLogger, isShown, requestedLevel, writeLog, type Logger, type LogLevel } from '../host/log.ts';
import type { Options } from '../host/options.ts';
import { concurrentRestrictions, logLevel, onLoad, onUnload } from '../key/kernel-keys.ts';
import type { SettingKey } from '../key/key-types.ts';
import { taskKey } from '../key/key.ts';
import type { Build, SessionEntry } from '../load/build.ts';
import type { Loader } from '../load/load.ts';
import type { Project } from '../project/project.ts';
import { Global, type ResolvedScope } from '../scope/scope.ts';
import { Execution } from '../task/execution.ts';
import type { Driver, RunningTask } from '../task/run.ts';
import { defaultLimit, Tags, type Restriction } from '../task/tags.ts';
import type { Command } from './command.ts';
import { drain, type Progress } from './loop.ts';

/** The parts of a state that `with` changes. */
export interface StateFields {
  /** The current project. */
  readonly project: Project;
  /** What commands and tasks get as their host: the invocation's, unless a command has wrapped it. */
  readonly host: Host;
  /** The lines that are still to be run. */
  readonly remaining: readonly string[];
  readonly options: Options;
  /** Aborts when the command that is running must stop. */
  readonly signal: AbortSignal;
  /** Commands besides those of the build, such as aliases. They outrank the build's. */
  readonly commands: readonly Command[];
  /** Commands that are not looked for, as an alias is while it runs. */
  readonly hiddenCommands: readonly Command[];
  /** Whether a build that one command has made stale is loaded again before the next. */
  readonly autoReload: boolean;
  /** A line to run when the next command fails. */
  readonly onFailure: string | undefined;
  /** Once this is set, no more commands run, and tsbt exits with it. */
  readonly exitCode: number | undefined;
}

/** How a line that was attempted ended. */
export interface Attempt extends Progress {
  /** What tsbt would exit with. */
  readonly exitCode: number;
  readonly tasks: readonly TaskRecord[];
}

/** All that a state is made of. */
export interface StateParts extends StateFields {
  readonly build: Build;
  readonly loadError: Error | undefined;
  readonly invocation: Invocation;
  readonly load: Loader;
  readonly attributes: ReadonlyMap<string, unknown>;
  /** Gets the records of each run. It is the innermost attempt's alone, or a shell or a watch would keep them all. */
  readonly recorder: TaskRecord[] | undefined;
}

const commandKey = taskKey('<command>', 'What a command has asked for.', { namespace: 'kernel' }).info;
const terminalUsers = new WeakMap<Invocation, number>();

/** The exit status for an error. */
export const exitCodeOf = (error: unknown): number => (isBuildError(error) ? error.exitCode : 1);

/** What commands work on: the build, the current project, and the commands still to run. It never changes. */
export class State implements StateFields {
  readonly build: Build;
  /** Why the build could not be loaded, if it could not. `build` may then have the built-in plugins only. */
  readonly loadError: Error | undefined;
  readonly invocation: Invocation;
  readonly host: Host;
  readonly project: Project;
  readonly remaining: readonly string[];
  readonly options: Options;
  readonly signal: AbortSignal;
  readonly commands: readonly Command[];
  readonly hiddenCommands: readonly Command[];
  readonly autoReload: boolean;
  readonly onFailure: string | undefined;
  readonly exitCode: number | undefined;
  readonly log: Logger = createLogger((level, message) => this.writeLog(level, message));
  readonly #parts: StateParts;

  /** @internal */
  constructor(parts: StateParts) {
    this.#parts = parts;
    ({ build: this.build, loadError: this.loadError, invocation: this.invocation, project: this.project } = parts);
    ({ remaining: this.remaining, options: this.options, signal: this.signal, commands: this.commands } = parts);
    ({ hiddenCommands: this.hiddenCommands, autoReload: this.autoReload } = parts);
    ({ onFailure: this.onFailure, exitCode: this.exitCode } = parts);
    this.host = parts.host;
  }

  #with(changes: Partial<StateParts>): State {
    return new State({ ...this.#parts, ...changes });
  }

  /** This state with some parts changed. */
  with(changes: Partial<StateFields>): State {
    return this.#with(changes);
  }

  /** This state with lines to run before those that remain. */
  prepend(...lines: string[]): State {
    return this.with({ remaining: [...lines, ...this.remaining] });
  }

  /** What a command has kept in the state under a key. It lasts through reloads. */
  attribute<T>(key: SettingKey<T>): T | undefined {
    return this.#parts.attributes.get(key.info.id) as T | undefined;
  }

  /** This state with a value kept under a key. */
  withAttribute<T>(key: SettingKey<T>, value: T): State {
    return this.#with({ attributes: new Map(this.#parts.attributes).set(key.info.id, value) });
  }

  /** The node of a key or computation, with its unset axes taken from `scope`: by default, the current project. */
  nodeOf(computation: Computation, scope: ResolvedScope = { project: this.project.id }): Node {
    const position = callerPosition();
    if (!isComputation(computation)) throw new BuildError('Expected a key or a computation.', { position });
    const nothing = constant(undefined);
    const definition = {
      key: commandKey,
      scope: {},
      enclosing: {},
      operation: 'set',
      computation: nothing,
      position,
    } as const;
    const owner = { definition, key: commandKey, scope, context: scope, origin: 'kernel' } as const;
    return this.build.graph.link(computation, new Node('task', nothing.recipe, owner, undefined, ''));
  }

  /** The value of a setting, with its unset axes taken from `scope`: by default, the current project. */
  get<T>(setting: Setting<T>, scope?: ResolvedScope): T {
    const node = this.nodeOf(setting, scope);
    if (node.kind !== 'setting') throw new BuildError(`${node.label} is no setting.`, { hint: 'Use state.run.' });
    return node.value as T;
  }

  /** Runs a task, by default in the current project and with no aggregation, and gives its value. */
  async run<T>(task: Task<T> | Setting<T>): Promise<T> {
    const [value] = await this.runNodes([this.nodeOf(task)]);
    return value as T;
  }

  /** Runs nodes in one pass over the task graph, and gives their values. */
  async runNodes(nodes: readonly Node[]): Promise<unknown[]> {
    if (nodes.every(({ kind }) => kind === 'setting')) return nodes.map(({ value }) => value);
    const execution = new Execution(this, nodes, this.#restrictions());
    try {
      return await execution.execute();
    } finally {
      for (const record of execution.records) this.#parts.recorder?.push(record);
    }
  }

  /** One pass over the task graph in which `drive` chooses what runs as it goes. No task is triggered by another. */
  async drive(drive: (driver: Driver) => Promise<void>): Promise<void> {
    await new Execution(this, [], this.#restrictions()).execute(drive);
  }

  #restrictions(): readonly Restriction[] {
    const rules = this.get(concurrentRestrictions.in(Global));
    const limit = this.options.value('concurrency');
    return limit === undefined
      ? rules
      : [Tags.limitAll(Number(limit)), ...rules.filter((rule) => rule !== defaultLimit)];
  }

  /** Runs lines now, and gives the state after them. A failure is thrown, and not logged. */
  async execute(...lines: string[]): Promise<State> {
    const { state, error } = await drain(this.with({ remaining: lines }));
    if (error) throw error;
    return state.with({ remaining: this.remaining });
  }

  /** Runs lines now, as a prompt would: a failure is logged, `onFailure` is run, and nothing is thrown. */
  async attempt(...lines: string[]): Promise<Attempt> {
    const { recorder } = this.#parts;
    const tasks: TaskRecord[] = [];
    const { state, error } = await drain(this.#with({ remaining: lines, recorder: tasks }));
    if (error) state.logError(error);
    const handler = error && !state.signal.aborted ? state.onFailure : undefined;
    // The handler is part of this attempt, which has failed whatever becomes of the handler.
    const handled =
      handler === undefined ? undefined : await drain(state.with({ onFailure: undefined, remaining: [handler] }));
    if (handled?.error) handled.state.logError(handled.error);
    const last = handled?.state ?? state;
    const exitCode = last.exitCode ?? (error ? exitCodeOf(error) : 0);
    const attempt = { state: last.#with({ remaining: this.remaining, recorder }), error, exitCode, tasks };
    try {
      await last.build.hooks.afterAttempt.promise(attempt);
      return attempt;
    } catch (thrown) {
      last.logError(thrown);
      return { ...attempt, error: error ?? toError(thrown), exitCode: exitCode || exitCodeOf(thrown) };
    }
  }

  /** This state with other definitions from `set` commands. A mistake in them is thrown as a `LoadError`. */
  withSession(session: readonly SessionEntry[]): State {
    return this.#with({ build: this.build.withSession(session) });
  }

  /** This state on another loaded build, in the project of the same id. No hook fires, and no `onLoad`. */
  withBuild(build: Build): State {
    return this.#with({ build, project: build.findProject(this.project.id) ?? build.rootProject });
  }

  /** This state with no usable build: only commands that need none will run, until a reload succeeds. */
  withLoadError(thrown: unknown): State {
    return this.#with({ loadError: toError(thrown) });
  }

  /** Loads the build again, by default with no definitions from `set`. If that fails, this state is still good. */
  async reload(session: readonly SessionEntry[] = []): Promise<State> {
    const { host, options, signal } = this;
    const loaded = await this.#parts.load({ host, options, signal });
    const build = session.length > 0 ? loaded.withSession(session) : loaded;
    const project = (this.loadError ? build.projectAt(host.cwd) : build.findProject(this.project)) ?? build.rootProject;
    return (await this.close()).#with({ build, project, loadError: undefined }).open();
  }

  /** This state if its build is still current, and else one with the build loaded again. */
  async refresh(): Promise<State> {
    return !this.loadError && this.build.isCurrent(this.host.env) ? this : this.reload(this.build.session);
  }

  /** Applies the `load` hook and `onLoad`. The kernel calls this for each build that an invocation takes up. */
  async open(): Promise<State> {
    return (await this.build.hooks.load.promise(this)).#transform(onLoad);
  }

  /** Applies `onUnload` and the `unload` hook. The kernel calls this when an invocation is done with a build. */
  async close(): Promise<State> {
    return this.build.hooks.unload.promise(await this.#transform(onUnload));
  }

  async #transform(key: typeof onLoad): Promise<State> {
    const transform = key.in(this.build.rootProject);
    try {
      const next = (await this.get(transform)(this)) ?? this;
      if (typeof next.execute === 'function') return next;
      throw new BuildError('It must return the next state.');
    } catch (error) {
      throw blame(key.name, error, this.nodeOf(transform).owner.definition.position);
    }
  }

  /** Writes a result, and a line break, to standard output. */
  print(text: string): void {
    this.host.stdout.write(`${text}\n`);
  }

  /** Logs each error that a thrown value stands for. */
  logError(thrown: unknown): void {
    for (const text of describeError(thrown, this.host.cwd, this.options.has('debug'))) this.log.error(text);
  }

  /** Hands a message to the `log` hook and, if the log level lets it through, shows it. */
  writeLog(level: LogLevel, message: string, task?: RunningTask): void {
    const { hooks, graph } = this.build;
    const entry = { level, message, task, invocation: this.invocation };
    hooks.log.call(entry);
    const scope = task ? { ...task.node.owner.scope, task: task.node.owner.key } : { project: this.project.id };
    const threshold = requestedLevel(this.options) ?? (graph.find(scope, logLevel.info)?.value as LogLevel);
    if (isShown(level, threshold) && !hooks.printLog.call(entry)) writeLog(this.host, this.options, level, message);
  }

  /** Does something that reads from or draws on the terminal, with the progress display out of its way. */
  async withTerminal<T>(use: () => Promise<T>): Promise<T> {
    const { invocation } = this;
    const count = (change: number): number =>
      terminalUsers.set(invocation, (terminalUsers.get(invocation) ?? 0) + change).get(invocation)!;
    try {
      if (count(1) === 1) this.build.hooks.terminal.call(true, invocation);
      return await this.host.whileIdle(use);
    } finally {
      if (count(-1) === 0) this.build.hooks.terminal.call(false, invocation);
    }
  }
}
