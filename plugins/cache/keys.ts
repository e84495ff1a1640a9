import { settingKey } from 'tsbt';

/** How large the store in the home folder may grow: bytes, or a text such as `'500 MB'`. Read in the root project. */
export const cacheLimit = settingKey<number | string>(
  'cacheLimit',
  'How large the cache in the home folder may grow, such as "10 GB".',
);

/** A text that counts in every fingerprint, so that builds with different ones share no results. Read in `Global`. */
export const cacheSalt = settingKey<string>('cacheSalt', 'A text that counts in every fingerprint.', { minor: true });
