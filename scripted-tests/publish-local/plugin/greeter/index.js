import { definePlugin, inputKey, parsers, settingKey } from 'tsbt';
import { mark } from './mark.js';

export const greeting = settingKey('greeting', 'What to say.');
export const greet = inputKey('greet', 'Greets someone.');

export const GreeterPlugin = definePlugin({
  name: 'greeter',
  trigger: 'allRequirements',
  globalSettings: [greeting.set('Hello')],
  projectSettings: [
    greet.from({ who: parsers.word('<who>'), greeting }, ({ who, greeting }, { log }) => log.info(`${greeting} ${who}${mark}`)),
  ],
});
