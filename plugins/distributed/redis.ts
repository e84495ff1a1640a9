import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Redis, RedisOptions } from 'ioredis';
import { BuildError, isRecord, noteSecrets, toError, UsageError, type State } from 'tsbt';
import { installTool } from '../workspace/index.ts';
import { protocolVersion } from './protocol.ts';

/** BullMQ and its client for Redis. */
export interface Libraries {
  readonly bullmq: typeof import('bullmq');
  readonly ioredis: typeof import('ioredis');
}

const tool = { bullmq: '^6.7.12', ioredis: '^5.11.1' };
const connectMs = 5000;

/** An agent that has not been heard of for this long is gone, although its connection is open. */
export const silenceMs = 60_000;

/** Loads the copies that are installed beside tsbt if they will do, and otherwise those in the home folder. */
export async function loadLibraries(state: State): Promise<Libraries> {
  let require = createRequire(import.meta.url);
  const { default: satisfies } = await import('semver/functions/satisfies.js');
  const isUsable = ([name, range]: [string, string]): boolean => {
    try {
      return satisfies(require(`${name}/package.json`).version, range);
    } catch {
      return false;
    }
  };
  if (!Object.entries(tool).every(isUsable))
    require = createRequire(join(await installTool(tool, state), 'package.json'));
  return { bullmq: require('bullmq'), ioredis: require('ioredis') };
}

function isRedis({ protocol, host, pathname, hash, username, password }: URL): boolean {
  const isEncoded = !/%(?![\da-f]{2})/i.test(username + password);
  return /^rediss?:$/.test(protocol) && host !== '' && /^(\/\d*)?$/.test(pathname) && hash === '' && isEncoded;
}

/** A queue in a Redis, and the names of all that belongs to it. */
export class Address {
  /** The server, with no password. */
  readonly shown: string;
  /** Starts BullMQ's keys. */
  readonly prefix = `tsbt:${protocolVersion}`;
  readonly queue: string;
  /** The key of the times that the build's tasks have taken. All queues of a build share it. */
  readonly durations: string;
  readonly #url: string;
  readonly #password: string | undefined;

  constructor(url: string, { host, build, invocation }: State) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    if (!parsed || !isRedis(parsed)) {
      // It may hold a password, so it is not repeated.
      throw new UsageError('That is not the URL of a Redis server.', {
        hint: 'Give redis://host:6379, or rediss://host:6380 for TLS. Percent-encode a password in it.',
      });
    }
    const buildName = encodeURIComponent(build.rootProject.manifest?.name ?? 'default');
    this.#url = url;
    this.#password = host.env['TSBT_REDIS_PASSWORD'] || undefined;
    noteSecrets(invocation, { password: parsed.password });
    this.shown = `${parsed.protocol}//${parsed.host}`;
    this.queue = encodeURIComponent(host.env['TSBT_QUEUE'] ?? '').replaceAll('*', '%2A') || buildName;
    this.durations = `${this.prefix}:durations:${buildName}`;
  }

  /** The channel to which an agent listens for as long as it lives, and the key that it keeps from expiring. */
  agent(id: string): string {
    return `${this.prefix}:${this.queue}:agent:${id}`;
  }

  /** The channel on which a run's coordinator hears from its agents. */
  run(id: string): string {
    return `${this.prefix}:${this.queue}:run:${id}`;
  }

  /** The ids of the agents that are alive. One that is killed is gone from them as soon as its socket closes. */
  async agents(redis: Redis): Promise<Set<string>> {
    const names = (await redis.pubsub('CHANNELS', this.agent('*'))).map(String);
    const beats = names.length > 0 ? await redis.mget(names) : [];
    return new Set(names.filter((_, index) => beats[index]).map((name) => name.slice(this.agent('').length)));
  }

  /** Opens a connection, or throws an error that says why not. */
  async connect({ ioredis }: Libraries, options: RedisOptions): Promise<Redis> {
    const redis = new ioredis.Redis(this.#url, { ...options, lazyConnect: true });
    if (this.#password) redis.options.password = this.#password;
    let timer: NodeJS.Timeout | undefined;
    try {
      await new Promise((resolve, reject) => {
        timer = setTimeout(() => reject(new Error('it does not answer')), connectMs);
        // Only the event says why. The listener stays, since an error with none would be printed.
        redis.on('error', reject).connect().then(resolve, reject);
      });
      return redis;
    } catch (error) {
      redis.disconnect();
      const cause = toError(error).message || (isRecord(error) ? String(error['code']) : 'it failed');
      throw new BuildError(`Cannot use Redis at ${this.shown}: ${cause.replace(/\.$/, '')}.`, {
        hint: /^(NOAUTH|WRONGPASS)/.test(cause) ? 'Put its password in TSBT_REDIS_PASSWORD.' : undefined,
      });
    } finally {
      clearTimeout(timer);
    }
  }
}
