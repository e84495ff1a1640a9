import { settingKey, type State } from 'tsbt';
import type { SharedStore } from './store/store.ts';

/** How large the store in the home folder may grow: bytes, or a text such as `'500 MB'`. Read in the root project. */
export const cacheLimit = settingKey<number | string>(
  'cacheLimit',
  'How large the cache in the home folder may grow, such as "10 GB".',
);

/** A text that counts in every fingerprint, so that builds with different ones share no results. Read in `Global`. */
export const cacheSalt = settingKey<string>('cacheSalt', 'A text that counts in every fingerprint.', { minor: true });

/** Opens the store that is tried after the one in the home folder, if there is one. The plugin `remote-cache` sets it. */
export const sharedStore = settingKey<(state: State) => Promise<SharedStore> | undefined>(
  'sharedStore',
  'Opens the store that the cache shares with other machines.',
  { minor: true },
);
