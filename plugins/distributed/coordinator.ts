import { setTimeout as pause } from 'node:timers/promises';
import { BuildError, requestedLevel, toError, UsageError } from 'tsbt';
import type { Invocation, Proceed, Run, RunningTask } from 'tsbt';
import { cacheExchange, sharedStore, type CacheExchange, type SharedStore } from '../cache/index.ts';
import { incoming } from './attachments.ts';
import { checkoutHash } from './checkout.ts';
import { Dispatcher, type Answer } from './dispatcher.ts';
import { Durations, Stopwatch } from './durations.ts';
import { distributeAbove } from './keys.ts';
import { agentName, mapTexts, type Failure } from './protocol.ts';
import { Address } from './redis.ts';
import type { Side } from './sides.ts';

type Delegate = NonNullable<CacheExchange['delegate']>;

/** A task that has outlived this many agents may be what kills them. */
const mostLosses = 3;
/** After this many results in a row that do not hold here, the agents are taken to be of no use. */
const mostUseless = 3;
const agentsWaitMs = 120_000;
/** A Redis that could not be reached is left alone for this long, or each command would wait for it again. */
const restMs = 60_000;
const unreachedAt = new WeakMap<Invocation, number>();

/** What an invocation has been warned of, or has waited for. */
const said = new WeakMap<Invocation, Set<string>>();

/** Sends the slow tasks of one run to agents. Whatever goes wrong with that, a task runs here. */
class Coordinator implements Side {
  readonly #run: Run;
  readonly #address: Address;
  readonly #exchange: CacheExchange;
  readonly #store: SharedStore;
  readonly #durations = new Durations();
  readonly #stopwatch = new Stopwatch();
  /** How many tasks each agent has done. */
  readonly #tally = new Map<string, number>();
  #dispatcher: Promise<Dispatcher | undefined> | undefined;
  #closing: Promise<void> | undefined;
  #checkout: Promise<string | undefined> | undefined;
  #useless = 0;

  constructor(run: Run, address: Address, exchange: CacheExchange, store: SharedStore) {
    this.#run = run;
    this.#address = address;
    this.#exchange = exchange;
    this.#store = store;
    exchange.delegate = (task, take) => this.#delegate(task, take);
    run.signal.addEventListener('abort', () => void this.#close());
  }

  #isFirst(topic: string): boolean {
    const { invocation } = this.#run.state;
    const topics = said.get(invocation) ?? new Set();
    said.set(invocation, topics);
    return topics.size < topics.add(topic).size;
  }

  #warnOnce(topic: string, message: string): void {
    this.#run.state.log[this.#isFirst(topic) ? 'warn' : 'debug'](message);
  }

  async #open(): Promise<Dispatcher | undefined> {
    const { state, signal } = this.#run;
    if (Date.now() - (unreachedAt.get(state.invocation) ?? 0) < restMs) return undefined;
    const onFailure = ({ message }: Error): void =>
      this.#warnOnce('redis', `Lost Redis at ${this.#address.shown}, so tasks run here: ${message}.`);
    const dispatcher = await Dispatcher.open(this.#address, state, onFailure).catch((error: unknown) => {
      const hint = error instanceof BuildError && error.hint ? `\n${error.hint}` : '';
      if (signal.aborted) return;
      unreachedAt.set(state.invocation, Date.now());
      this.#warnOnce('redis', `${toError(error).message} Tasks run here.${hint}`);
    });
    if (!dispatcher) return undefined;
    this.#durations.load(await dispatcher.durations());
    const wanted = Number(state.options.value('agents') ?? 0);
    if (dispatcher.agents.size < wanted && this.#isFirst('wait')) {
      state.log.info(`Waiting for ${wanted === 1 ? 'an agent' : `${wanted} agents`}.`);
      const end = Date.now() + agentsWaitMs;
      while (dispatcher.agents.size < wanted && dispatcher.isOpen && Date.now() < end && !signal.aborted)
        await pause(50);
    }
    return dispatcher;
  }

  #thresholdOf({ node: { owner } }: RunningTask): number {
    // An agent could only get its arguments as a command line.
    if (owner.key.kind === 'input') return Infinity;
    const found = this.#run.state.build.graph.find({ ...owner.scope, task: owner.key }, distributeAbove.info);
    const value = found?.value;
    if (value === false) return Infinity;
    if (typeof value === 'number' && value >= 0) return value;
    throw new BuildError(
      `distributeAbove must be a number of milliseconds or false, but is ${JSON.stringify(value)}.`,
      {
        position: found?.owner.definition.position,
      },
    );
  }

  async #delegate(task: RunningTask, take: Parameters<Delegate>[1]): ReturnType<Delegate> {
    this.#run.signal.throwIfAborted();
    const threshold = this.#thresholdOf(task);
    const dispatcher = threshold < Infinity && (await (this.#dispatcher ??= this.#open()));
    this.#run.signal.throwIfAborted();
    const id = this.#exchange.idOf(task.node);
    if (!dispatcher || !dispatcher.isOpen || (this.#durations.expected(id) ?? Infinity) < threshold) return undefined;
    if (!this.#store.isReadable || this.#useless >= mostUseless) return undefined;
    const answer = await this.#ask(task, dispatcher);
    this.#run.signal.throwIfAborted();
    if (!answer) return undefined;
    const agent = agentName(answer.agent);
    const { log, report } = task.context;
    if (answer.type === 'failed') {
      if (await this.#isAlike(answer.checkout)) return { error: this.#errorOf(task, answer.failure) };
      log.warn(`It failed on the agent ${agent}, whose checkout is not the same as this one, so it runs again here.`);
    } else if (answer.type === 'done' && (await take(answer.entry))) {
      this.#useless = 0;
      this.#tally.set(answer.agent, (this.#tally.get(answer.agent) ?? 0) + 1);
      report({ reason: `${task.reason}; done by the agent ${agent}` });
      if (answer.ms !== undefined) this.#durations.note(id, answer.ms);
      return { status: answer.ms === undefined ? 'restored' : 'ran' };
    } else if (answer.type === 'done') {
      log.info(
        `The result from the agent ${agent} is not in the remote cache or does not hold here, so it runs again.`,
      );
      if (++this.#useless === mostUseless) {
        const causes = 'They may use another remote cache, or have other files or variables than this machine.';
        this.#warnOnce('useless', `The agents' results cannot be used, so tasks run here. ${causes}`);
      }
    } else log.info(`Its result on the agent ${agent} could not be shared, so it runs again here.`);
    return undefined;
  }

  /** Offers a task until an agent has run it, or none is left to. */
  async #ask(task: RunningTask, dispatcher: Dispatcher): Promise<Answer> {
    const { node, key, context } = task;
    const { options } = this.#run.state;
    const exchange = this.#exchange;
    const refusedBy: string[] = [];
    const offer = async (): Promise<Answer> => {
      const job = {
        key,
        task: exchange.idOf(node),
        fingerprint: [...exchange.fingerprintOf(node)],
        isForced: options.has('force'),
        isVerbose: requestedLevel(options) === 'debug',
      };
      await exchange.shareInputs(node);
      for (let losses = 0; losses < mostLosses && dispatcher.hasAgentBesides(refusedBy);) {
        const answer = await dispatcher.send({ ...job, refusedBy: [...refusedBy] }, (level, text) =>
          context.log[level](exchange.localText(text)),
        );
        if (answer?.type === 'lost') {
          losses++;
          context.log.warn(`The agent ${agentName(answer.agent)} is gone, so the task starts again.`);
        } else if (answer?.type === 'refused') {
          refusedBy.push(answer.agent);
          const cause = exchange.localText(answer.cause);
          this.#warnOnce(answer.agent, `The agent ${agentName(answer.agent)} refused ${key}: ${cause}`);
        } else return answer;
      }
      return undefined;
    };
    const answer = dispatcher.agents.size > 0 ? await task.whileAway(offer) : undefined;
    if (!answer && dispatcher.isOpen && dispatcher.agents.size === 0) {
      const { queue, shown } = this.#address;
      this.#warnOnce(
        'alone',
        `No agent is serving the queue ${decodeURIComponent(queue)} at ${shown}, so tasks run here.`,
      );
    }
    return answer;
  }

  /** A failure leaves no record of what the task read, so only git can say that it would have failed here too. */
  async #isAlike(theirs: string | undefined): Promise<boolean> {
    const ours = await (this.#checkout ??= checkoutHash(this.#run.state));
    return ours === undefined || theirs === undefined || ours === theirs;
  }

  #errorOf({ context }: RunningTask, failure: Failure): BuildError {
    const { message, hint, position, exitCode, attachment } = mapTexts(failure, this.#exchange.localText);
    incoming.set(context, attachment);
    return new BuildError(message, { hint, position, exitCode });
  }

  around(proceed: Proceed, task: RunningTask): Proceed {
    const id = this.#exchange.idOf(task.node);
    return this.#stopwatch.time(proceed, task, id, (ms) => this.#durations.note(id, ms));
  }

  #close(): Promise<void> {
    return (this.#closing ??= Promise.resolve(this.#dispatcher).then((each) => each?.close(this.#durations.news)));
  }

  async end(): Promise<void> {
    await this.#close();
    const tasks = [...this.#tally.values()].reduce((sum, count) => sum + count, 0);
    const agents = this.#tally.size === 1 ? 'One agent' : `${this.#tally.size} agents`;
    if (tasks > 0) this.#run.state.log.info(`${agents} did ${tasks} ${tasks === 1 ? 'task' : 'tasks'}.`);
  }
}

/** Makes a run distribute its tasks. Redis is not asked until there is one to send. */
export async function coordinate(run: Run, url: string): Promise<Side> {
  const { state } = run;
  const address = new Address(url, state);
  const wanted = state.options.value('agents');
  if (wanted !== undefined && !/^\d+$/.test(wanted))
    throw new UsageError(`--agents needs a whole number, but was given ${wanted}.`);
  if (state.options.has('offline')) throw new UsageError('--distribute cannot be used with --offline.');
  const store = await state.get(sharedStore.in(state.build.rootProject))(state);
  if (store) return new Coordinator(run, address, await cacheExchange(run), store);
  throw new UsageError('--distribute needs a remote cache, through which the results come back.', {
    hint: 'Set TSBT_REMOTE_CACHE or remoteCache, here and for the agents.',
  });
}
