import { settingKey } from 'tsbt';

/** How large the store in the home folder may grow: bytes, or a text such as `'500 MB'`. Read in the root project. */
export const cacheLimit = settingKey<number | string>(
  'cacheLimit',
  'How large the cache in the home folder may grow, such as "10 GB".',
);
