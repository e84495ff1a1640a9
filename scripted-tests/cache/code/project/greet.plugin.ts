import { definePlugin, dynamicTask, settingKey, task, taskKey } from 'tsbt';
import { greeting } from './greeting.ts';

export const who = settingKey<string>('who', 'Whom to greet.');
export const greet = taskKey<string>('greet', 'Greets.');
export const chosen = taskKey<string>('chosen', 'Has a value from the closure of a dynamic task.');

export const GreetPlugin = definePlugin({
  name: 'greet',
  trigger: 'allRequirements',
  projectSettings: [
    who.set('world'),
    greet.from({ who }, async ({ who }) => `${greeting} ${who}${(await import('./ending.ts')).ending}`, { cache: {} }),
    chosen.set(dynamicTask({ who }, ({ who }) => task({}, () => `Dear ${who}`, { cache: {} }))),
  ],
});
