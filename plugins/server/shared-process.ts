import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import type { Environment } from 'tsbt';
import type { StreamName } from './protocol.cts';
import type { RemoteHost } from './remote-host.ts';
import { Screen } from './remote-streams.ts';
import { Spool } from './spool.ts';

type Variables = Record<string, string | undefined>;

/** What belongs to the whole process, and so has to be kept for a client while another has the process. */
interface Belongings {
  env: Variables;
  cwd: string;
  umask: number;
}

const streamNames = ['stdout', 'stderr'] as const;
const spoolCheckMs = 50;
const realEnv = process.env;

function replaceEnv(wanted: Environment): void {
  const env = realEnv;
  for (const name of Object.keys(env)) if (wanted[name] === undefined) delete env[name];
  for (const [name, value] of Object.entries(wanted)) if (value !== undefined && env[name] !== value) env[name] = value;
}

function tryToEnter(folder: string): void {
  try {
    process.chdir(folder);
  } catch {
    process.chdir('/');
  }
}

/**
 * The server's process as users' code sees it. Only the invocation that has the turn is at work, so the environment, the
 * working folder and the standard streams really are that client's, for libraries and children too. Code that goes on
 * while its invocation is idle, such as a prompt, is known by its asynchronous context, and keeps its streams and variables.
 */
export class SharedProcess {
  readonly #belongings = new Map<RemoteHost, Belongings>();
  readonly #spools = { stdout: new Spool(1), stderr: new Spool(2) };
  readonly #screens = { stdout: this.#forward('stdout'), stderr: this.#forward('stderr') };
  readonly #idle = new AsyncLocalStorage<RemoteHost>();
  #idleCount = 0;
  #env = realEnv;
  #owner: RemoteHost | undefined;
  #spoolCheck: NodeJS.Timeout | undefined;
  #isDraining = false;

  constructor() {
    for (const name of streamNames) {
      Object.defineProperty(process, name, { get: () => this.#screens[name] });
    }
    Object.defineProperty(process, 'stdin', { get: () => this.client?.stdin ?? Readable.from([]) });
    Object.defineProperty(process, 'env', {
      get: () => (this.client === this.#owner ? this.#env : this.client?.env),
      set: (env: Variables) => {
        this.#env = env;
      },
    });
  }

  /** The client whose code is running. */
  get client(): RemoteHost | undefined {
    const host = this.#idle.getStore();
    return host && this.#belongings.has(host) ? host : this.#owner;
  }

  /** Runs a client's code that may go on while another client has the process. */
  async runIdle<T>(host: RemoteHost, work: () => Promise<T>): Promise<T> {
    this.#idleCount++;
    try {
      return await this.#idle.run(host, work);
    } finally {
      // Following contexts slows every promise down.
      if (--this.#idleCount === 0) this.#idle.disable();
    }
  }

  /** Acts on what a client has sent, such as keys for its prompt. */
  runFor(host: RemoteHost, act: () => void): void {
    if (this.#idleCount > 0) this.#idle.run(host, act);
    else act();
  }

  /** The client whose process it is now. */
  get owner(): RemoteHost | undefined {
    return this.#owner;
  }

  /** Makes the host of a new client. As with no server, its `env` and `process.env` show each other's changes. */
  admit(own: Belongings, create: (env: Environment) => RemoteHost): RemoteHost {
    const now = (): Variables => (this.#owner === host ? realEnv : own.env);
    const env = new Proxy<Variables>(
      {},
      {
        get: (_, name) => Reflect.get(now(), name),
        set: (_, name, value) => Reflect.set(now(), name, value),
        has: (_, name) => name in now(),
        deleteProperty: (_, name) => Reflect.deleteProperty(now(), name),
        ownKeys: () => Reflect.ownKeys(now()),
        getOwnPropertyDescriptor: (_, name) => Reflect.getOwnPropertyDescriptor(now(), name),
      },
    );
    const host = create(env);
    this.#belongings.set(host, own);
    for (const name of streamNames) host[name].on('resize', () => this.#screens[name].emit('resize'));
    return host;
  }

  /** Makes it a client's, or nobody's. */
  giveTo(host: RemoteHost | undefined): void {
    if (host === this.#owner) return;
    this.drain();
    const [old, next] = [this.#owner, host].map((each) => each && this.#belongings.get(each));
    if (old) old.env = { ...realEnv };
    this.#env = realEnv;
    this.#owner = host;
    clearInterval(this.#spoolCheck);
    tryToEnter(next?.cwd ?? '/');
    if (!next) return streamNames.forEach((name) => this.#spools[name].clear());
    replaceEnv(next.env);
    process.umask(next.umask);
    this.#spoolCheck = setInterval(() => this.drain(), spoolCheckMs).unref();
  }

  /** Forgets a client. If the process was its, it goes to one that is idle, whose code may still have something to say. */
  dismiss(host: RemoteHost): void {
    if (this.#owner === host) this.giveTo([...this.#belongings.keys()].findLast((other) => other !== host));
    this.#belongings.delete(host);
  }

  /** Sends on what children have written to the real streams. Called before each other message, it keeps the order. */
  drain(): void {
    if (this.#isDraining) return;
    this.#isDraining = true;
    try {
      for (const name of streamNames) this.#spools[name].drain((data) => this.#owner?.[name].write(data));
    } finally {
      this.#isDraining = false;
    }
  }

  /** Libraries keep the stream that they first saw, so it is one object for all clients. */
  #forward(name: StreamName): Screen {
    const screen = new Screen({
      decodeStrings: false,
      write: (chunk: string | Buffer, encoding, done) => {
        this.drain();
        this.client?.[name].write(chunk, encoding);
        done();
      },
    });
    for (const field of ['isTTY', 'columns', 'rows'] as const) {
      Object.defineProperty(screen, field, { get: () => this.client?.[name][field], set() {} });
    }
    return Object.assign(screen, { fd: name === 'stdout' ? 1 : 2 });
  }
}
