import { settingKey } from 'tsbt';

/**
 * Under `--distribute`, a cached task goes to an agent unless it is known to take fewer milliseconds than this. `0`
 * always sends it, and `false` never does. It is looked up in the task's own scope, as `logLevel` is.
 */
export const distributeAbove = settingKey<number | false>(
  'distributeAbove',
  'Under --distribute, a task that takes fewer milliseconds than this stays here. false keeps it here always.',
);
