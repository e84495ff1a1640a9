import { command, commands, definePlugin, dynamicInputTask, inputKey, parsers, project, sequential } from 'tsbt';
import { task, taskKey, version } from 'tsbt';
import { forkOptions, mainModule, moduleProgram, run, runProgram, sLog } from 'tsbt/plugins';
import { release } from './project/versions.ts';

export const seed = taskKey<void>('seed', 'Runs a module with fixed arguments.');
export const tour = taskKey<void>('tour', 'Runs tasks one after another.');
export const runAndSeed = inputKey<void>('runAndSeed', 'Chooses a task after an input task.');

const say = (text: string) => task({}, (_, { log }) => log.info(text));
const twice = command('twice', 'Runs a command twice.', parsers.rest('<command>'), (state, line) =>
  state.prepend(line, line),
);

export const EchoPlugin = definePlugin({
  name: 'echo',
  trigger: 'allRequirements',
  hooks: (hooks) =>
    hooks.log.tap('echo', ({ message, task }) => {
      if (message === 'last stop') task?.context.log.info(`${task.key} was heard`);
    }),
});

export default project().settings(
  version.from({ log: sLog }, ({ log }) => (log.debug('A setting speaks.'), release)),
  mainModule.set('tools/main.js'),
  commands.append(twice),
  run.from({ run }, (_, { log }) => log.info('after run')),
  seed.from({ program: moduleProgram('tools/main.js'), fork: forkOptions(seed) }, ({ program, fork }, context) =>
    runProgram({ ...program, args: ['--all'] }, fork, context),
  ),
  tour.set(sequential(run.toTask('fixed'), say('last stop'))),
  runAndSeed.set(dynamicInputTask({ run }, () => seed)),
);
