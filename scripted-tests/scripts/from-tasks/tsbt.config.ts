import { project, task, taskKey } from 'tsbt';
import { runScript, scriptHandlers, scriptTask } from 'tsbt/plugins';

export const twice = taskKey<void>('twice', 'Needs one script twice, and one that is missing.');
export const polite = taskKey<void>('polite', 'Runs a script from its body.');

export default project().settings(
  twice.from({ a: scriptTask('generate'), b: scriptTask('generate'), c: scriptTask('missing') }, () => {}),
  polite.from({}, async (_, context) => void (await runScript('greet', context, { args: ['a  b'] }))),
  scriptHandlers.append(({ commands }) =>
    commands[0]?.[0] === 'toolbox' ? task({}, (_, { log }) => log.info(`Took over ${commands.join(' then ')}`)) : undefined,
  ),
);
