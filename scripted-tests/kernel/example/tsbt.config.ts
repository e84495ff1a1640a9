import { Test, inputKey, name, parsers, project, projects } from 'tsbt';
import { DocPlugin } from 'tsbt/plugins';
import { lineLimit } from './project/line-count.plugin.ts';

export const greet = inputKey<string>('greet', 'Greets someone.');

export const examples = projects('examples/*').disablePlugins(DocPlugin);
export const util = project('packages/util');
export const app = project('packages/app')
  .dependsOn(util)
  .settings(
    lineLimit.in(Test).set(800),
    greet.from({ who: parsers.word('<who>'), name }, ({ who, name }) => `Hello ${who}, from ${name}`),
  );

export default project().settings(name.set('shop'));
