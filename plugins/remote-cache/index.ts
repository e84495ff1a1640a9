import { definePlugin, noteSecrets, type State } from 'tsbt';
import { CachePlugin, sharedStore, type SharedStore } from '../cache/index.ts';
import { remoteCache, remoteCacheReadOnly, remoteCacheTimeout } from './keys.ts';

export * from './keys.ts';

function open(state: State): Promise<SharedStore> | undefined {
  // Not a setting's default, which `show` would give away with any password in it.
  const given = state.host.env['TSBT_REMOTE_CACHE'];
  const place = given || state.get(remoteCache.in(state.build.rootProject));
  if (!place || place === 'off' || state.options.has('offline')) return undefined;
  return import('./connection.ts').then(({ connect }) => connect(state, place));
}

/** Any task may print its environment, whether or not it or this command uses the remote cache. */
function hideSecrets({ host: { env }, invocation }: State): void {
  const names = ['TSBT_REMOTE_CACHE_TOKEN', 'TSBT_REMOTE_CACHE_KEY'];
  if (/[@?]/.test(env['TSBT_REMOTE_CACHE'] ?? '')) names.push('TSBT_REMOTE_CACHE');
  for (const name of names) if (env[name]) noteSecrets(invocation, { [name]: env[name] });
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
  hooks(hooks) {
    hooks.beforeRun.tap('remote-cache', ({ state }) => hideSecrets(state));
  },
});
