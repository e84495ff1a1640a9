import { setImmediate as nextTurn } from 'node:timers/promises';
import { definePlugin, openState, Options, parallel, projects, toError } from 'tsbt';
import type {
  Build,
  Invocation,
  Proceed,
  Report,
  Result,
  RunningTask,
  State,
  Task,
  TaskContext,
  TaskOutcome,
} from 'tsbt';
import { recordedOutputs } from '../cache/index.ts';
import { shareWatch } from '../watch/index.ts';
import { overridesIn } from './overrides.ts';

/** What a task of another build has given. */
export interface Product {
  readonly value: unknown;
  /** The files that cached tasks there have written for it. */
  readonly outputs: readonly string[];
}

interface Request {
  readonly task: Task<unknown>;
  readonly context: TaskContext;
  readonly settle: (product: Promise<Product>) => void;
}

/** The run that is under way in a guest. */
interface Visit {
  readonly context: TaskContext;
  /** Stands for the outermost run, however many builds lie between. */
  readonly origin: AbortSignal;
  readonly ended: { readonly task: RunningTask; readonly outcome: TaskOutcome }[];
}

/** The options that choose among projects, send them to agents or name a report mean those of the user's own build. */
const sharedOf = ({ entries }: Options): Options =>
  new Options(entries.filter(([name]) => !['filter', 'affected', 'distribute', 'summary', 'trace'].includes(name)));

/** Sums a run up by the last task that did the most. */
function reportOf(ended: Visit['ended']): Report {
  for (const status of ['ran', 'restored'] as const) {
    const { outcome } = ended.findLast((each) => !each.task.options.readOnly && each.outcome.status === status) ?? {};
    if (outcome) return { status, reason: [outcome.key, outcome.reason].filter(Boolean).join(': ') };
  }
  return { status: 'fresh', reason: 'nothing changed' };
}

const byOwnInvocation = new WeakMap<Invocation, Guest>();
const byOuterInvocation = new WeakMap<Invocation, Map<Build, Guest>>();

/** Another build at work for an invocation. It has an invocation of its own, and does one run at a time. */
class Guest {
  /** The state of the user's own build, as it last was. */
  outer: State;
  visit: Visit | undefined;
  readonly #build: Build;
  readonly #state: Promise<State>;
  /** The state with the settings that each version of the user's build makes here. */
  readonly #adjusted = new WeakMap<Build, State>();
  readonly #results = new WeakMap<AbortSignal, Map<string, Promise<unknown>>>();
  #waiting: Request[] = [];
  #last: Promise<unknown> = Promise.resolve();

  constructor(build: Build, outer: State) {
    this.outer = outer;
    this.#build = build;
    const options = sharedOf(outer.options);
    this.#state = openState(outer.invocation.host, options, { load: async () => build }).then((state) => {
      byOwnInvocation.set(state.invocation, this);
      return state.with({ remaining: [], autoReload: false });
    });
  }

  /** Its state, with the host, the options and the signal of a command in another build. */
  async stateFor({ host, invocation, options }: State, signal: AbortSignal): Promise<State> {
    const opened = await this.#state;
    const { build: users } = this.outer;
    let state = this.#adjusted.get(users);
    if (!state) {
      const overrides = overridesIn(this.#build, users);
      state = overrides.length > 0 ? opened.withSession([...opened.build.session, ...overrides]) : opened;
      this.#adjusted.set(users, state);
    }
    shareWatch(invocation, state.invocation);
    return state.with({ host, signal, options: sharedOf(options) });
  }

  /** Runs a task. Those that are asked for at about the same time share a run, and so go side by side. */
  run(task: Task<unknown>, context: TaskContext): Promise<Product> {
    return new Promise((settle) => {
      if (this.#waiting.push({ task, context, settle }) === 1) this.#last = this.#last.then(() => this.#runWaiting());
    });
  }

  /** One run of the user's may take several here, and a task must still run once. The cache sees to cached ones. */
  once(proceed: Proceed, { node, options, context }: RunningTask): Proceed {
    if (!this.visit || options.readOnly || node.owner.key.kind === 'input') return proceed;
    const results = this.#results.get(this.visit.origin) ?? new Map<string, Promise<unknown>>();
    this.#results.set(this.visit.origin, results);
    return () => {
      const known = results.get(node.id);
      if (known) context.report({ status: 'fresh' });
      const result = known ?? proceed();
      if (!options.cache) results.set(node.id, result);
      else result.catch(() => results.set(node.id, result));
      return result;
    };
  }

  async close(): Promise<void> {
    const closed = await (await this.#state.catch(() => undefined))?.close();
    await closed?.build.hooks.afterInvocation.promise(closed, 0);
  }

  async #runWaiting(): Promise<void> {
    await nextTurn();
    const requests = this.#waiting.splice(0);
    const products = this.#runAll(requests).finally(() => (this.visit = undefined));
    for (const [index, { settle }] of requests.entries()) {
      settle(
        products.then(({ results, outputs }) => {
          const result = results[index];
          if (!result?.ok) throw toError(result?.error);
          return { value: result.value, outputs };
        }),
      );
    }
    await products.catch(() => {});
  }

  async #runAll(requests: readonly Request[]): Promise<{ results: Result<unknown>[]; outputs: string[] }> {
    const { context } = requests[0]!;
    const origin = byOwnInvocation.get(context.state.invocation)?.visit?.origin ?? context.signal;
    const ended: Visit['ended'] = [];
    this.visit = { context, origin, ended };
    const state = await this.stateFor(context.state, context.signal);
    const results = await state.run(parallel(requests.map(({ task }) => task.result)));
    for (const each of requests) each.context.report(reportOf(ended));
    const cached = ended.filter(({ task }) => task.options.cache);
    const outputs = await Promise.all(
      cached.map(({ task }) => recordedOutputs(state.build, task.project, task.node.owner.key.name)),
    );
    return { results: [...results], outputs: outputs.flat() };
  }
}

/** The guest through which a state's invocation uses another build. Builds in between share it. */
export function guestFor(build: Build, state: State): Guest {
  const outer = byOwnInvocation.get(state.invocation)?.outer ?? state;
  const guests = byOuterInvocation.get(outer.invocation) ?? new Map<Build, Guest>();
  byOuterInvocation.set(outer.invocation, guests);
  const guest = guests.get(build) ?? new Guest(build, outer);
  guests.set(build, guest);
  guest.outer = outer;
  return guest;
}

/** Unloads the other builds that an invocation has used. */
export async function closeGuests(invocation: Invocation): Promise<void> {
  const guests = [...(byOuterInvocation.get(invocation)?.values() ?? [])];
  byOuterInvocation.delete(invocation);
  for (const guest of guests) await guest.close();
}

/** Added to each other build. What is shown, and what is run at the start, is for the user's own build to decide. */
export const GuestPlugin = definePlugin({
  name: 'external-guest',
  description: 'Works for another build.',
  trigger: 'allRequirements',
  extraProjects: [projects().disablePlugins('progress', 'control', 'unused')],
  hooks(hooks) {
    const name = 'external-guest';
    const guestOf = ({ run }: RunningTask): Guest | undefined => byOwnInvocation.get(run.state.invocation);
    hooks.aroundTask.tap({ name, stage: Infinity }, (proceed, task) => guestOf(task)?.once(proceed, task) ?? proceed);
    hooks.afterTask.tap(name, (task, outcome) => void guestOf(task)?.visit?.ended.push({ task, outcome }));
    hooks.log.tap(name, ({ invocation, level, message }) =>
      byOwnInvocation.get(invocation)?.visit?.context.log[level](message),
    );
    hooks.printLog.tap(name, ({ invocation }) => (byOwnInvocation.get(invocation)?.visit ? true : undefined));
    hooks.terminal.tap(name, (isTaken, invocation) => {
      const outer = byOwnInvocation.get(invocation)?.outer;
      outer?.build.hooks.terminal.call(isTaken, outer.invocation);
    });
  },
});
