import { definePlugin, noteSecrets, type State } from 'tsbt';
import { CachePlugin, sharedStore, type SharedStore } from '../cache/index.ts';
import { remoteCache, remoteCacheReadOnly, remoteCacheTimeout } from './keys.ts';

export * from './keys.ts';

function open(state: State): Promise<SharedStore> | undefined {
  // Not a setting's default, which `show` would give away with any password in it.
  const given = state.host.env['TSBT_REMOTE_CACHE'];
  const place = given || state.get(remoteCache.in(state.build.rootProject));
  if (!place || place === 'off' || state.options.has('offline')) return undefined;
  for (const name of ['TSBT_REMOTE_CACHE_TOKEN', 'TSBT_REMOTE_CACHE_KEY'])
    noteSecrets(state.invocation, { [name]: state.host.env[name] ?? '' });
  return import('./connection.ts').then(({ connect }) => connect(state, place));
}

/** Shares the results of cached tasks between machines, once `remoteCache` or `TSBT_REMOTE_CACHE` names a store. */
export const RemoteCachePlugin = definePlugin({
  name: 'remote-cache',
  description: 'Shares the results of cached tasks between machines.',
  requires: [CachePlugin],
  trigger: 'allRequirements',
  globalSettings: [
    remoteCache.set(undefined),
    remoteCacheReadOnly.set(false),
    remoteCacheTimeout.set(3),
    sharedStore.set(open),
  ],
});
