import { settingKey } from 'tsbt';
import type { CacheStore } from '../cache/index.ts';

/**
 * Where results are shared with other machines: the URL of a server with Turborepo's API, a `plain+https:` URL for
 * plain `GET` and `PUT`, a folder, or a store of your own. `TSBT_REMOTE_CACHE` outranks it. Read in the root project.
 */
export const remoteCache = settingKey<string | CacheStore | undefined>(
  'remoteCache',
  'Where results are shared with other machines: a URL or a folder.',
);

/** Takes results from the remote cache and adds none. `TSBT_REMOTE_CACHE_READ_ONLY` outranks it. */
export const remoteCacheReadOnly = settingKey<boolean>(
  'remoteCacheReadOnly',
  'Takes results from the remote cache, and adds none.',
);

/** For how many seconds in all the remote cache may be late before a command goes on without it. */
export const remoteCacheTimeout = settingKey<number>(
  'remoteCacheTimeout',
  'For how many seconds in all the remote cache may be late before it is given up on.',
  { minor: true },
);
