import { definePlugin } from 'tsbt';
import { watchConnectInput, watchSources } from './keys.ts';

export { watchConnectInput, watchSources } from './keys.ts';

/** `~`: runs commands again whenever what they read changes. */
export const WatchPlugin = definePlugin({
  name: 'watch',
  description: 'Runs commands again whenever what they read changes.',
  trigger: 'allRequirements',
  globalSettings: [watchSources.set([]), watchConnectInput.set(false)],
});
