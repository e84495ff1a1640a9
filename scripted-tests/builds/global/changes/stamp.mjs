import { definePlugin, name } from 'tsbt';

export const StampPlugin = definePlugin({
  name: 'stamp',
  trigger: 'allRequirements',
  projectSettings: [name.update((previous) => `${previous}-stamped`)],
});
