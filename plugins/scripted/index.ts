import { availableParallelism } from 'node:os';
import { constant, definePlugin, files, parsers, target } from 'tsbt';
import type { Definition, Invocation, Project, Run, State } from 'tsbt';
import { tsbtVersion } from '../launcher/index.ts';
import { packageBin } from '../package/index.ts';
import { findTests, testsFolder } from './catalog.ts';
import * as keys from './keys.ts';

export * from './keys.ts';

/** What has passed and failed in each invocation since it last said so. */
const tallies = new WeakMap<Invocation, { passed: number; failed: number }>();
const runs = new WeakMap<State, Run>();

/** The folders of the projects besides this one in which the command asks for `scripted`. */
function otherProjects(state: State, project: Project): string[] {
  const asked = (runs.get(state)?.roots ?? []).filter(({ owner }) => owner.key.id === keys.scripted.info.id);
  const folders = asked.flatMap(({ owner }) => state.build.findProject(owner.scope.project)?.directory ?? []);
  return [...new Set(folders)].filter((folder) => folder !== project.directory);
}

function defineScripted(project: Project): Definition {
  const suggestions = (): string[] => [
    ...new Set(findTests(project.directory).flatMap(({ group, id }) => [`${group}/*`, id])),
  ];
  // tsbt names its built-in plugins in the same field, and every test has those already.
  const isPlugin = project.manifest?.['tsbtPlugins'] !== undefined && project.manifest['name'] !== 'tsbt';
  const inputs = {
    patterns: parsers.words('<group/name>', { suggestions }),
    // For `~scripted`.
    watched: files(`${testsFolder}/**`),
    tarball: isPlugin ? packageBin : constant(undefined),
    release: tsbtVersion.optional,
    target,
    bufferLog: keys.scriptedBufferLog,
    instances: keys.scriptedParallelInstances,
    batch: keys.scriptedBatchExecution,
    nodeOptions: keys.scriptedLaunchOpts,
    timeoutSeconds: keys.scriptedTimeout,
  };
  return keys.scripted.from(inputs, async (values, context) => {
    const { runScripted } = await import('./scripted-task.ts');
    const { state } = context;
    await runScripted({ ...values, others: otherProjects(state, project) }, context, (status) => {
      const tally = tallies.get(state.invocation) ?? { passed: 0, failed: 0 };
      if (status === 'passed' || status === 'failed') tally[status]++;
      tallies.set(state.invocation, tally);
    });
  });
}

/** `scripted`: runs the small builds in a project's `scripted-tests/` folder, each by its script. */
export const ScriptedPlugin = definePlugin({
  name: 'scripted',
  description: 'Runs the builds in scripted-tests/, each by its script.',
  trigger: 'allRequirements',
  when: (project) => project.hasFile(testsFolder),
  globalSettings: () => [
    keys.scriptedBufferLog.set(true),
    keys.scriptedParallelInstances.set(availableParallelism()),
    keys.scriptedBatchExecution.set(true),
    keys.scriptedLaunchOpts.set([]),
    keys.scriptedTimeout.set(300),
  ],
  projectSettings: (project) => [defineScripted(project)],
  hooks(hooks) {
    hooks.beforeRun.tap('scripted', (run) => void runs.set(run.state, run));
    // The count is the last line of all, after errors and the summary, where people and CI systems look for it.
    hooks.afterAttempt.tap({ name: 'scripted', stage: 1 }, ({ state }) => {
      const tally = tallies.get(state.invocation);
      tallies.delete(state.invocation);
      if (tally) state.print(`${tally.passed} passed, ${tally.failed} failed`);
    });
  },
});
