import { BuildError, childController, type Invocation, type Node, type Run, type RunningTask } from 'tsbt';
import type { CommandEvent, State, TaskContext, TaskOutcome } from 'tsbt';
import { taskCache } from '../cache/index.ts';
import type { StartedProgram } from '../fork/index.ts';
import { isWatching } from '../watch/index.ts';
import { cachedTasks } from './cached-tasks.ts';
import { placeOf, wereInLine } from './commands.ts';
import { serviceTag, type Service } from './definition.ts';
import { fingerprintOf } from './fingerprint.ts';
import { describeExit, launch, type Request } from './launch.ts';
import { portsOf } from './readiness.ts';
import { behindGlue, findUsers, type Users } from './users.ts';

/** A service that has been ready. */
interface Instance {
  readonly key: string;
  readonly fingerprint: string;
  readonly started: StartedProgram;
  readonly value: Service;
  /** Aborts if it ends without having been told to. */
  readonly death: AbortController;
  /** The services that it uses itself. */
  readonly needs: readonly Instance[];
  /** Its part in each run that is going on. */
  readonly uses: Map<Run, Use>;
  /** Whether a `~` keeps it between runs. */
  isWatched: boolean;
  /** If it was asked for itself, the commands that were running then. It lasts for the rest of their line. */
  askedWithin?: readonly CommandEvent[] | undefined;
  /** Whether it has been asked for since the last line of commands ended. */
  isWanted: boolean;
  stopping?: Promise<void>;
}

interface Use {
  readonly node: Node;
  readonly silent: Set<Node>;
  readonly ended: Set<Node>;
  /** The users, and how far the graph had unfolded when they were found. */
  found?: { readonly users: Users; readonly size: number };
}

function usersOf(run: Run, use: Use): Users {
  const size = run.continued.length;
  if (use.found?.size !== size) use.found = { users: findUsers(run, use.node, use.silent), size };
  return use.found.users;
}

function isInUse(run: Run, use: Use): boolean {
  const isPending = (node: Node): boolean => !use.ended.has(node) && !run.resultOf(node);
  const isUsed = ({ tasks, undecided }: Users): boolean => [...tasks].some(isPending) || undecided.some(isPending);
  return isUsed(usersOf(run, use));
}

/** The services of one invocation. */
export class Supervisor {
  readonly #instances = new Map<string, Instance>();

  get #all(): Instance[] {
    return [...this.#instances.values()];
  }

  usedBy({ run, node }: RunningTask): Instance[] {
    return this.#all.filter(({ uses }) => {
      const use = uses.get(run);
      return use !== undefined && usersOf(run, use).tasks.has(node);
    });
  }

  async start(request: Request, task: RunningTask): Promise<Service> {
    const { run, key, node, context } = task;
    const fingerprint = await fingerprintOf(request, task, cachedTasks.get(run));
    let instance = this.#instances.get(key);
    // A run that a task starts shares the service of the run around it.
    const isCurrent = instance?.fingerprint === fingerprint || (instance?.uses.size ?? 0) > 0;
    if (instance && isCurrent && !instance.death.signal.aborted && !instance.stopping) {
      context.report({ status: 'fresh', reason: 'it is still running' });
    } else {
      if (instance && !instance.death.signal.aborted) context.log.info('Restarting, since its inputs have changed.');
      const ports = portsOf(request.spec.ready ?? {});
      const isInTheWay = (other: Instance): boolean =>
        other === instance || (other.isWatched && other.uses.size === 0 && ports.includes(other.value.port ?? 0));
      const { askedWithin } = instance ?? {};
      await this.stop(isInTheWay);
      instance = await this.#launch(request, task, fingerprint);
      instance.askedWithin = askedWithin;
    }
    instance.isWanted = true;
    instance.uses.set(run, { node, silent: new Set(), ended: new Set() });
    if (isWatching(run.state) && !instance.askedWithin) instance.isWatched = true;
    return instance.value;
  }

  async #launch(request: Request, task: RunningTask, fingerprint: string): Promise<Instance> {
    const { key, context } = task;
    const { started, value } = await launch(request, context);
    const death = childController();
    const fixed = { key, fingerprint, started, value, death, needs: this.usedBy(task) };
    const instance: Instance = { ...fixed, uses: new Map(), isWatched: false, isWanted: true };
    this.#instances.set(key, instance);
    void started.exit.then((exit) => {
      if (instance.stopping) return;
      // With no task to fail, as between two rounds of `~`, this is all that anybody hears of it.
      context.log.warn(`The service ${describeExit(exit)}.`);
      death.abort(new BuildError(`The service ${key} ${describeExit(exit)}.`));
    });
    return instance;
  }

  /** Stops the services that pass a test, each after those that use it. */
  async stop(test: (instance: Instance) => boolean): Promise<void> {
    const stopOne = (instance: Instance): Promise<void> =>
      (instance.stopping ??= Promise.all(this.#all.filter(({ needs }) => needs.includes(instance)).map(stopOne))
        .then(() => instance.started.stop())
        .finally(() => this.#instances.get(instance.key) === instance && this.#instances.delete(instance.key)));
    await Promise.all(this.#all.filter(test).map(stopOne));
  }

  /** Stops the services that nothing needs any more. */
  async release(): Promise<void> {
    const isAsked = ({ isWatched, askedWithin, uses }: Instance): boolean =>
      isWatched || askedWithin !== undefined || [...uses].some(([run, use]) => isInUse(run, use) || isTyped(run, use));
    const needed = new Set(this.#all.filter(isAsked));
    for (const { needs } of needed) for (const each of needs) needed.add(each);
    await this.stop((instance) => !needed.has(instance));
  }

  async endTask({ run, node }: RunningTask, { result }: TaskOutcome): Promise<void> {
    for (const use of this.#all.flatMap(({ uses }) => uses.get(run) ?? [])) {
      use.ended.add(node);
      if ((result.ok && result.value !== undefined) || !use.found?.users.tasks.has(node)) continue;
      use.silent.add(node);
      use.found = undefined;
    }
    await this.release();
  }

  async endRun(run: Run, isSuccess: boolean): Promise<void> {
    for (const instance of this.#all) {
      const { uses, isWatched } = instance;
      if (isSuccess && !isWatched && isTyped(run, uses.get(run))) instance.askedWithin = placeOf(run.state).within;
      uses.delete(run);
    }
    await this.release();
  }

  /** Waits for an interrupt, or for any service to die. */
  async #linger({ host, log, signal }: State, typed: readonly Instance[]): Promise<never> {
    for (const { key, value } of typed)
      log.info(`${key} is running${value.url ? ` at ${withoutSecretParts(value.url)}` : ''}.`);
    log.info('Press Ctrl-C to stop.');
    const end = AbortSignal.any([signal, ...this.#all.map(({ death }) => death.signal)]);
    if (!end.aborted) await host.whileIdle(() => new Promise((done) => end.addEventListener('abort', done)));
    await this.stop(() => true);
    throw end.reason;
  }

  /** A line of commands has ended. A round of `~` that failed may not have come to all the services that it wants. */
  async endLine(state: State, isSuccess: boolean): Promise<void> {
    const { latest } = placeOf(state);
    const asked = this.#all.filter(({ askedWithin }) => askedWithin && wereInLine(askedWithin, state));
    for (const instance of this.#all) {
      instance.isWatched &&= isWatching(state) && (instance.isWanted || !isSuccess);
      instance.isWanted = false;
    }
    // A command of the user's that asks for a service has done with it what it meant to.
    const last = asked.filter(({ askedWithin }) => latest?.command.builtIn && askedWithin?.at(-1) === latest);
    if (isSuccess && last.length > 0) await this.#linger(state, last);
    for (const instance of asked) instance.askedWithin = undefined;
    await this.release();
  }

  /** A command has ended, which may have been a `~`. */
  async endCommand(state: State): Promise<void> {
    if (isWatching(state)) return;
    for (const instance of this.#all) instance.isWatched = false;
    await this.release();
  }
}

const withoutSecretParts = (url: string): string => (URL.canParse(url) ? new URL(url).origin : url);

/** Whether the service itself is what was asked for. */
function isTyped(run: Run, use: Use | undefined): boolean {
  return use !== undefined && behindGlue(run, run.roots).has(use.node);
}

const supervisors = new WeakMap<Invocation, Supervisor>();
const starters = new WeakMap<TaskContext, RunningTask>();

/** The supervisor of an invocation that has started a service. */
export const supervisorOf = ({ invocation }: State): Supervisor | undefined => supervisors.get(invocation);

/** The body of the task that starts a service, or finds it still running. */
export function start(request: Request, context: TaskContext): Promise<Service> {
  const { invocation } = context.state;
  const task = starters.get(context);
  if (!task) throw new BuildError('A service needs the plugin services, which is off in this project.');
  const supervisor = supervisors.get(invocation) ?? new Supervisor();
  supervisors.set(invocation, supervisor);
  return supervisor.start(request, task);
}

/** Ties a task that is about to start to the services that it uses. */
export function beginTask(task: RunningTask): void {
  if (task.options.tags?.[serviceTag]) starters.set(task.context, task);
  for (const { death } of supervisorOf(task.run.state)?.usedBy(task) ?? []) task.failOn(death.signal);
}

/** Keeps out of the cache the result of a task that uses a service: no fingerprint covers what that answered. */
export function keepUncached(task: RunningTask): void {
  const [used] = supervisorOf(task.run.state)?.usedBy(task) ?? [];
  if (used) taskCache(task.context).discard(`it used the service ${used.key}`);
}
