import { availableParallelism } from 'node:os';
import { definePlugin, parsers, target, type Invocation } from 'tsbt';
import * as keys from './keys.ts';

export * from './keys.ts';

/** What has passed and failed in each invocation since it last said so. */
const tallies = new WeakMap<Invocation, { passed: number; failed: number }>();

const definition = keys.scripted.from(
  {
    patterns: parsers.words('<group/name>'),
    target,
    bufferLog: keys.scriptedBufferLog,
    instances: keys.scriptedParallelInstances,
    batch: keys.scriptedBatchExecution,
    nodeOptions: keys.scriptedLaunchOpts,
    timeoutSeconds: keys.scriptedTimeout,
  },
  async (values, context) => {
    const { runScripted } = await import('./scripted-task.ts');
    const { invocation } = context.state;
    await runScripted({ ...values, plugin: undefined }, context, (status) => {
      const tally = tallies.get(invocation) ?? { passed: 0, failed: 0 };
      if (status === 'passed' || status === 'failed') tally[status]++;
      tallies.set(invocation, tally);
    });
  },
);

/** `scripted`: runs the small builds in a project's `scripted-tests/` folder, each by its script. */
export const ScriptedPlugin = definePlugin({
  name: 'scripted',
  description: 'Runs the builds in scripted-tests/, each by its script.',
  trigger: 'allRequirements',
  when: (project) => project.hasFile('scripted-tests'),
  globalSettings: () => [
    keys.scriptedBufferLog.set(true),
    keys.scriptedParallelInstances.set(availableParallelism()),
    keys.scriptedBatchExecution.set(true),
    keys.scriptedLaunchOpts.set([]),
    keys.scriptedTimeout.set(300),
  ],
  projectSettings: [definition],
  hooks(hooks) {
    // The count is the last line of all, after errors and the summary, where people and CI systems look for it.
    hooks.afterAttempt.tap({ name: 'scripted', stage: 1 }, ({ state }) => {
      const tally = tallies.get(state.invocation);
      tallies.delete(state.invocation);
      if (tally) state.print(`${tally.passed} passed, ${tally.failed} failed`);
    });
  },
});
