import { command, commands, parsers, project, projects, settingKey, taskKey, ThisBuild, version } from 'tsbt';
import { flavour } from './keys.ts';

const base = project('packages/tools').settings(flavour.update((previous) => `${previous}, once`));
export const kit = base.enablePlugins('summary');
export const also = [base];
export const bare = project('folder');
export const members = projects('packages/*', '!packages/ui').settings(flavour.update((previous) => `${previous}, member`));

// Both have the name of a built-in: a setting, and a command.
export const target = taskKey<string>('target', 'Shadows a key.');
export const graph = settingKey<string>('graph', 'Shadows a command.');

export default project().settings(
  flavour.in(ThisBuild).set('plain'),
  version.in(ThisBuild).set('9.0.0'),
  target.set('my own target'),
  graph.set('my own graph'),
  commands.append(command('visit', 'Runs a line in a project.', parsers.word('<id>'), (state, id) => state.prepend(`project ${id}`, 'name'))),
);
