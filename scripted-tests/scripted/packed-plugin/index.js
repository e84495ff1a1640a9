import semver from 'semver';
import { definePlugin, name, taskKey } from 'tsbt';
import { loud } from './lib/loud.js';

export const shout = taskKey('shout', 'Says the name.');

export const ShoutPlugin = definePlugin({
  name: 'shout',
  trigger: 'allRequirements',
  projectSettings: [shout.from({ name }, ({ name }, { log }) => log.info(`${loud(name)} ${semver.major('4.5.6')}`))],
});
