import { randomUUID } from 'node:crypto';
import type { Job as QueuedJob, Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { toError, type Build, type LogLevel, type State } from 'tsbt';
import { markCheckout } from './checkout.ts';
import { readReply, type Job, type Verdict } from './protocol.ts';
import { loadLibraries, type Address } from './redis.ts';

/** How a job that was sent ended, and at which agent. It is `undefined` if no agent is left to take it. */
export type Answer = (Verdict & { readonly agent: string }) | undefined;

interface Pending {
  readonly job: Job;
  readonly queued: Promise<QueuedJob | undefined>;
  readonly onLog: (level: LogLevel, text: string) => void;
  readonly answer: (answer: Answer) => void;
  agent?: string;
}

const watchMs = 200;
const daySeconds = 24 * 60 * 60;
/** What BullMQ keeps of a queue that is empty. In CI each workflow run has a queue of its own, so they would pile up. */
const queueKeys = ['meta', 'id', 'events', 'marker'];

/** The coordinator's end of the queue, for one run. If Redis fails, every job is answered as if no agent were left. */
export class Dispatcher {
  /** The agents that were alive at the last look. */
  agents: ReadonlySet<string> = new Set();
  readonly #id = randomUUID();
  readonly #address: Address;
  readonly #redis: Redis;
  readonly #listener: Redis;
  readonly #queue: Queue;
  readonly #onFailure: (error: Error) => void;
  readonly #pending = new Map<number, Pending>();
  readonly #withdrawals: Promise<unknown>[] = [];
  readonly #unmark: () => void;
  #tickets = 0;
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  /** Connects, or throws. `onFailure` is told if the connection is lost later. */
  static async open(address: Address, state: State, onFailure: (error: Error) => void): Promise<Dispatcher> {
    const libraries = await loadLibraries(state);
    // Replies that are sent while a connection is down are lost, so there is no use in opening it again.
    const options = { retryStrategy: () => null, maxRetriesPerRequest: 0, commandTimeout: 15_000 };
    const redis = await address.connect(libraries, options);
    const listener = await address.connect(libraries, options).catch((error: unknown) => {
      redis.disconnect();
      throw error;
    });
    const queue = new libraries.bullmq.Queue(address.queue, { connection: redis, prefix: address.prefix });
    const dispatcher = new Dispatcher(address, state.build, { redis, listener, queue }, onFailure);
    await dispatcher.#guard(listener.subscribe(address.run(dispatcher.#id)));
    await dispatcher.#watch();
    return dispatcher;
  }

  private constructor(
    address: Address,
    build: Build,
    { redis, listener, queue }: { redis: Redis; listener: Redis; queue: Queue },
    onFailure: (error: Error) => void,
  ) {
    this.#address = address;
    this.#redis = redis;
    this.#listener = listener.on('message', (_, text) => this.#hear(text));
    this.#queue = queue.on('error', () => {});
    this.#onFailure = onFailure;
    this.#unmark = markCheckout(build, this.#id);
    for (const each of [redis, listener]) each.once('end', () => this.#fail(new Error('the connection was closed')));
  }

  /** Whether it has been neither closed nor cut off. */
  get isOpen(): boolean {
    return !this.#isClosed;
  }

  #fail(error: unknown): void {
    if (this.#isClosed) return;
    this.#onFailure(toError(error));
    this.#stop();
    this.#disconnect();
  }

  #guard<T>(request: Promise<T>): Promise<T | undefined> {
    return request.catch((error: unknown) => void this.#fail(error));
  }

  #hear(text: string): void {
    const reply = readReply(text);
    const pending = reply && this.#pending.get(reply.ticket);
    if (!pending) return;
    if (reply.type === 'started') pending.agent = reply.agent;
    else if (reply.type === 'log') pending.onLog(reply.level, reply.text);
    else if (this.#pending.delete(reply.ticket)) pending.answer(reply);
  }

  /** Whether any living agent is not among some. */
  hasAgentBesides(refusedBy: readonly string[]): boolean {
    return [...this.agents].some((agent) => !refusedBy.includes(agent));
  }

  async #watch(): Promise<void> {
    // An agent that starts a job after this was not there to be seen.
    const jobs = Array.from(this.#pending.values(), (pending) => ({ pending, agent: pending.agent }));
    const agents = await this.#guard(this.#address.agents(this.#redis));
    if (!agents || this.#isClosed) return;
    this.agents = agents;
    for (const { pending, agent } of jobs) {
      if (agent !== undefined && !agents.has(agent)) this.#withdraw(pending, { type: 'lost', agent });
      else if (pending.agent === undefined && !this.hasAgentBesides(pending.job.refusedBy)) this.#withdraw(pending);
    }
    this.#timer = setTimeout(() => void this.#watch(), watchMs);
  }

  #withdraw({ job, queued, answer }: Pending, ending?: Answer): void {
    if (!this.#pending.delete(job.ticket)) return;
    answer(ending);
    // A job that a dead agent has locked cannot be removed, and BullMQ will offer it again. Then it must be no job.
    const removal = queued.then((each) => each?.remove().catch(() => each.updateData({})));
    this.#withdrawals.push(removal.catch(() => {}));
  }

  /** Queues a job, and waits for its end. */
  send(details: Omit<Job, 'run' | 'ticket'>, onLog: Pending['onLog']): Promise<Answer> {
    if (this.#isClosed) return Promise.resolve(undefined);
    const job = { ...details, run: this.#id, ticket: this.#tickets++ };
    // BullMQ's own ids come from a counter, which may expire.
    const options = { jobId: `${job.run}-${job.ticket}`, removeOnComplete: true, removeOnFail: true };
    const queued = this.#guard(this.#queue.add(job.key, job, options));
    return new Promise((answer) => this.#pending.set(job.ticket, { job, queued, onLog, answer }));
  }

  /** The times that earlier runs have kept. */
  async durations(): Promise<Record<string, string>> {
    return (await this.#guard(this.#redis.hgetall(this.#address.durations))) ?? {};
  }

  #stop(): void {
    this.#isClosed = true;
    this.agents = new Set();
    clearTimeout(this.#timer);
    this.#unmark();
    for (const pending of this.#pending.values()) this.#withdraw(pending);
  }

  #disconnect(): void {
    void this.#queue.close().catch(() => {});
    this.#listener.disconnect();
    this.#redis.disconnect();
  }

  /** Takes back all jobs, and keeps some times for later runs. Agents stop when they find that nobody listens. */
  async close(durations: ReadonlyMap<string, number>): Promise<void> {
    if (this.#isClosed) return;
    this.#stop();
    const key = this.#address.durations;
    const last = this.#redis.multi();
    if (durations.size > 0) last.hset(key, durations).expire(key, 30 * daySeconds);
    for (const name of queueKeys) last.expire(this.#queue.toKey(name), daySeconds);
    await Promise.allSettled([last.exec(), ...this.#withdrawals]);
    this.#disconnect();
  }
}
