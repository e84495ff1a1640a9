import { randomUUID } from 'node:crypto';
import { availableParallelism, hostname } from 'node:os';
import type { Job as QueuedJob } from 'bullmq';
import type { Redis } from 'ioredis';
import { UsageError, type State } from 'tsbt';
import { sharedStore } from '../cache/index.ts';
import { isCoordinatedHere } from './checkout.ts';
import { agentName, isJob, type Job, type Message, type Verdict } from './protocol.ts';
import { Address, loadLibraries, silenceMs, type Libraries } from './redis.ts';
import { Rota } from './rota.ts';

/** What the `agent` command was given. */
interface AgentOptions {
  readonly url: string;
  readonly jobs: number;
  readonly idleMs: number;
}

const watchMs = 250;
/** How long a job that this agent has refused is left for the others. */
const passMs = 200;

function readOptions(words: readonly string[]): AgentOptions {
  const numbers = new Map<string, number>();
  const urls: string[] = [];
  const rest = words.flatMap((word) => (word.startsWith('--') ? word.split(/=(.*)/s, 2) : word));
  for (let name = rest.shift(); name !== undefined; name = rest.shift()) {
    if (!name.startsWith('-')) {
      urls.push(name);
      continue;
    }
    if (name !== '--jobs' && name !== '--idle') {
      throw new UsageError(`agent has no option ${name}.`, {
        hint: "It has --jobs N and --idle SECONDS. tsbt's own options go before the word agent.",
      });
    }
    const value = rest.shift() ?? '';
    if (!/^[1-9]\d*$/.test(value)) throw new UsageError(`${name} needs a whole number above 0.`);
    numbers.set(name, Number(value));
  }
  const [url, ...others] = urls;
  // They are not repeated, since one may hold a password.
  if (url === undefined || others.length > 0)
    throw new UsageError('agent takes one URL, that of a Redis server, and no other word besides its options.');
  return {
    url,
    jobs: numbers.get('--jobs') ?? Math.ceil(availableParallelism() / 2),
    idleMs: (numbers.get('--idle') ?? Infinity) * 1000,
  };
}

function sentenceFor({ key }: Job, verdict: Verdict): string {
  if (verdict.type === 'refused') return `Refused ${key}: ${verdict.cause.replace(/\0[a-z-]+;\/?/g, '')}`;
  if (verdict.type === 'failed') return `${key} failed.`;
  if (verdict.type === 'kept') return `Did ${key}, but its result cannot be shared.`;
  return verdict.type === 'lost' ? `Dropped ${key}.` : `Did ${key}.`;
}

/** The agent's end of the queue. */
class Agent {
  readonly #id = `${hostname()}-${process.pid}#${randomUUID()}`;
  readonly #rota = new Rota();
  readonly #state: State;
  readonly #address: Address;
  readonly #libraries: Libraries;
  readonly #redis: Redis;
  #busyAt = Date.now();
  #beatAt = 0;
  #isWatching = false;

  constructor(state: State, address: Address, libraries: Libraries, redis: Redis) {
    this.#state = state;
    this.#address = address;
    this.#libraries = libraries;
    this.#redis = redis;
  }

  async #take(queued: QueuedJob, token: string | undefined): Promise<void> {
    const job: unknown = queued.data;
    if (!isJob(job)) return;
    const channel = this.#address.run(job.run);
    const tell = (message: Message): Promise<number> =>
      this.#redis.publish(channel, JSON.stringify({ ...message, ticket: job.ticket, agent: this.#id })).catch(() => 0);
    if (job.refusedBy.includes(this.#id)) {
      if (!(await this.#isHeard(job.run))) return;
      await queued.moveToDelayed(Date.now() + passMs, token);
      throw new this.#libraries.bullmq.DelayedError();
    }
    if ((await tell({ type: 'started' })) === 0) return;
    const verdict: Verdict = isCoordinatedHere(this.#state.build, job.run)
      ? { type: 'refused', cause: "it runs in the coordinator's own checkout, and needs another." }
      : await this.#rota.do(job, (message) => void tell(message));
    await tell(verdict);
    this.#state.log[verdict.type === 'refused' ? 'warn' : 'info'](sentenceFor(job, verdict));
  }

  /** Whether the coordinator of a run is still there. */
  async #isHeard(run: string): Promise<boolean> {
    const [, listeners] = await this.#redis.pubsub('NUMSUB', this.#address.run(run));
    return Number(listeners) > 0;
  }

  async #beat(): Promise<void> {
    this.#beatAt = Date.now();
    await this.#redis.set(this.#address.agent(this.#id), '1', 'PX', silenceMs);
  }

  async #watch(idleMs: number): Promise<void> {
    const { runs } = this.#rota;
    if (runs.length > 0 && this.#redis.status === 'ready') this.#busyAt = Date.now();
    if (Date.now() - this.#busyAt > idleMs) return this.#rota.stop();
    // While Redis is away, requests wait for it.
    if (this.#isWatching) return;
    this.#isWatching = true;
    try {
      if (Date.now() - this.#beatAt > silenceMs / 12) await this.#beat();
      for (const run of runs) if (!(await this.#isHeard(run))) this.#rota.cancel(run);
    } catch {
      // The next look will tell.
    } finally {
      this.#isWatching = false;
    }
  }

  /** Takes jobs until it is interrupted or has been idle for too long. `presence` is a connection of its own. */
  async serve(presence: Redis, { jobs, idleMs }: AgentOptions): Promise<State> {
    const { log, signal } = this.#state;
    const { queue, prefix, shown } = this.#address;
    await Promise.all([this.#beat(), presence.subscribe(this.#address.agent(this.#id))]);
    let isCutOff = false;
    this.#redis.on('reconnecting', () => {
      if (!isCutOff) log.warn(`Lost Redis at ${shown}; trying again.`);
      [isCutOff, this.#beatAt] = [true, 0];
    });
    this.#redis.on('ready', () => {
      isCutOff = false;
      log.info(`Redis at ${shown} is back.`);
    });
    const worker = new this.#libraries.bullmq.Worker(queue, (job, token) => this.#take(job, token), {
      connection: this.#redis,
      prefix,
      concurrency: jobs,
      lockDuration: silenceMs,
      stalledInterval: silenceMs / 4,
    });
    worker.on('error', ({ message }) => log.debug(`The queue failed: ${message}`));
    const timer = setInterval(() => void this.#watch(idleMs), watchMs);
    const stop = (): void => {
      // From now on coordinators know that it is gone, and it takes no job that it would only hand back.
      presence.disconnect();
      void worker.close(true).catch(() => {});
      this.#rota.stop();
    };
    signal.addEventListener('abort', stop);
    if (signal.aborted) stop();
    log.info(`The agent ${agentName(this.#id)} is serving the queue ${decodeURIComponent(queue)} at ${shown}.`);
    try {
      return await this.#rota.work(this.#state);
    } finally {
      clearInterval(timer);
      signal.removeEventListener('abort', stop);
      stop();
    }
  }
}

/** Does the work of the `agent` command. */
export async function serve(state: State, words: readonly string[]): Promise<State> {
  const options = readOptions(words);
  const address = new Address(options.url, state);
  if (state.options.has('distribute')) throw new UsageError('An agent cannot itself be given --distribute.');
  const store = await state.get(sharedStore.in(state.build.rootProject))(state);
  if (!store?.isWritable) {
    throw new UsageError('An agent needs a remote cache that it may write to, through which its results go back.', {
      hint: store ? 'It is read-only here.' : 'Set TSBT_REMOTE_CACHE or remoteCache, as for the coordinator.',
    });
  }
  const libraries = await loadLibraries(state);
  const connections: Redis[] = [];
  const connect = async (): Promise<Redis> => {
    const redis = await address.connect(libraries, { maxRetriesPerRequest: null });
    connections.push(redis);
    return redis;
  };
  try {
    const last = await new Agent(state, address, libraries, await connect()).serve(await connect(), options);
    state.signal.throwIfAborted();
    state.log.info(`There has been no work for ${options.idleMs / 1000} s.`);
    return last;
  } finally {
    for (const redis of connections) redis.disconnect();
  }
}
