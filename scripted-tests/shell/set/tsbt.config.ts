import { name, projects, settingKey, taskKey } from 'tsbt';

// A comment that saving must keep.
export const shout = (text: string): string => text.toUpperCase();
export const words = settingKey<readonly string[]>('words', 'Some words.');
export const sentence = taskKey<string>('sentence', 'Joins them.');

export const all = projects().settings(
  words.from({ name }, ({ name }) => [name]),
  sentence.from({ words }, ({ words }) => `<${words.join(' ')}>`),
);
