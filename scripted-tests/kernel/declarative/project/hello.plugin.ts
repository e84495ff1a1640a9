import { definePlugin, settingKey, taskKey, Test } from 'tsbt';

const greeting = settingKey<string>('greeting', 'What hello says.');
const hello = taskKey<string>('hello', 'Greets.');

export const HelloPlugin = definePlugin({
  name: 'hello',
  globalSettings: [greeting.set('default')],
  projectSettings: [hello.set(greeting), hello.in(Test).set(greeting.in(Test))],
});
