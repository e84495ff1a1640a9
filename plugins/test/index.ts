import { definePlugin } from 'tsbt';
import { ForkPlugin } from '../fork/index.ts';
import { NodePlugin } from '../node/index.ts';
import { ScriptsPlugin } from '../scripts/index.ts';
import { itSettings } from './configurations.ts';
import { claimed, work } from './inputs.ts';
import {
  IntegrationTest,
  logBuffered,
  parallelExecution,
  testDirectories,
  testFrameworks,
  testGrouping,
} from './keys.ts';
import { testInputs, testListeners, testOptions, testShare, testVariables } from './keys.ts';
import { runsBySignal, testingTags } from './task-tags.ts';
import { buildDefinitions, projectDefinitions, rootDefinitions } from './tasks.ts';

export { itSettings, testSettings } from './configurations.ts';
export type * from './framework.ts';
export { testsImport } from './imports.ts';
export * from './keys.ts';
export type * from './listener.ts';
export { Tests, type TestAction, type TestGroup, type TestGroupOptions, type TestOption } from './options.ts';
export { testTasks } from './tasks.ts';

/** `test`, `testOnly` and `testQuick`: runs tests with the project's frameworks, or else through its `test` script. */
export const TestPlugin = definePlugin({
  name: 'test',
  description: "Runs a project's tests, with its frameworks or its test script.",
  requires: [ScriptsPlugin, ForkPlugin, NodePlugin],
  trigger: 'allRequirements',
  globalSettings: [
    testFrameworks.set([]),
    testOptions.set([]),
    testGrouping.set([]),
    testListeners.set([]),
    parallelExecution.set(true),
    logBuffered.set(true),
    testDirectories.set([]),
    claimed.set([]),
    testInputs.set([]),
    testShare.set(undefined),
    // These change what tests do without being named by them.
    testVariables.set(['CI', 'NODE_ENV', 'NODE_OPTIONS', 'TZ', 'LANG', 'LC_ALL']),
  ],
  buildSettings: ({ projects }) => projects.slice(0, 1).map(buildDefinitions),
  projectSettings: ({ isRoot }) => (isRoot ? [projectDefinitions, rootDefinitions] : projectDefinitions),
  hooks(hooks) {
    hooks.beforeRun.tap('test', (run) => void runsBySignal.set(run.signal, { run, running: new Set() }));
    hooks.beforeTask.tap('test', (task) => void runsBySignal.get(task.run.signal)?.running.add(task));
    hooks.afterTask.tapPromise('test', async (task, outcome) => {
      runsBySignal.get(task.run.signal)?.running.delete(task);
      if (task.options.tags === testingTags) await (await work()).afterTesting(task, outcome);
    });
    hooks.afterRun.tap('test', ({ signal }) => runsBySignal.get(signal)?.onEnd?.());
  },
});

/** Gives a project `it:test`: the `IntegrationTest` configuration with `itSettings`. */
export const IntegrationTestPlugin = definePlugin({
  name: 'integration-test',
  description: 'Runs the tests in it/ and src/it/ apart from the others, as it:test.',
  requires: [TestPlugin],
  projectConfigurations: [IntegrationTest],
  projectSettings: itSettings,
});
