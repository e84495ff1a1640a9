import { Compile, definePlugin, inConfig, settingKey, taskKey } from 'tsbt';

export const limit = settingKey<number>('limit', 'A limit.');
export const check = taskKey<number>('check', 'Reads the limit.');

export const LimitPlugin = definePlugin({
  name: 'limit',
  trigger: 'allRequirements',
  projectSettings: [inConfig(Compile, limit.set(1), check.set(limit))],
});
