import { command, commands, definePlugin, noteSecrets, parsers, UsageError, type Run } from 'tsbt';
import { CachePlugin } from '../cache/index.ts';
import { distributeAbove } from './keys.ts';
import { sides } from './sides.ts';

export { attachedByAgent, attachToFailure } from './attachments.ts';
export * from './keys.ts';

const agentCommand = command(
  'agent',
  'Runs tasks for "tsbt --distribute" on other machines, until it is stopped.',
  parsers.sequence(parsers.word('<redis-url>'), parsers.words('<option>', { suggestions: ['--jobs', '--idle'] })),
  async (state, words) => (await import('./agent.ts')).serve(state, words.flat()),
  {
    details: [
      '--jobs N        Run N tasks at once. The default is half of the cores.',
      '--idle SECONDS  Exit when there has been no work for this long.',
      'It needs the same checkout and the same remote cache as the machine that distributes.',
    ].join('\n'),
  },
);

async function begin(run: Run): Promise<void> {
  const { options, host, invocation } = run.state;
  const password = host.env['TSBT_REDIS_PASSWORD'];
  if (password) noteSecrets(invocation, { TSBT_REDIS_PASSWORD: password });
  const url = options.value('distribute');
  if (url !== undefined) sides.set(run, await (await import('./coordinator.ts')).coordinate(run, url));
  else if (options.has('agents')) throw new UsageError('--agents has no effect without --distribute.');
}

/** `--distribute` and `agent`: runs cached tasks on other machines, by way of a queue in Redis. */
export const DistributedPlugin = definePlugin({
  name: 'distributed',
  description: 'Runs cached tasks on other machines.',
  requires: [CachePlugin],
  trigger: 'allRequirements',
  globalSettings: [distributeAbove.set(500), commands.append(agentCommand)],
  hooks(hooks) {
    hooks.options.tap('distributed', (options) => [
      ...options,
      { name: 'distribute', value: 'URL', description: 'Send slow cached tasks to the agents of this Redis.' },
      { name: 'agents', value: 'N', description: 'With --distribute, first wait up to two minutes for N agents.' },
    ]);
    hooks.beforeRun.tapPromise('distributed', begin);
    // Inside the cache's own tap, where only bodies that do run come by.
    hooks.aroundTask.tap({ name: 'distributed', stage: -1 }, (proceed, task) =>
      task.options.cache ? (sides.get(task.run)?.around(proceed, task) ?? proceed) : proceed,
    );
    hooks.log.tap('distributed', (entry) => entry.task && sides.get(entry.task.run)?.logged?.(entry));
    hooks.afterRun.tapPromise('distributed', async (run) => sides.get(run)?.end?.());
  },
});
