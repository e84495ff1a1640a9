import { settingKey } from 'tsbt';

/** How many seconds the server stays up with no client. Set it in `Global` or `ThisBuild`. */
export const serverIdleTimeout = settingKey<number>(
  'serverIdleTimeout',
  'How many seconds the server stays up with no client.',
  { minor: true },
);

/** Its default. */
export const defaultIdleSeconds = 3600;
