import {
  constant,
  dynamicTask,
  inConfig,
  mapTask,
  NoConfiguration,
  onDemand,
  sequential,
  task,
  taskKey,
  Test,
  thisProject,
  withAggregates,
} from 'tsbt';
import type { Definitions, Project, ScopedKey, Task, Values } from 'tsbt';
import { nodeInstance } from '../node/index.ts';
import { scriptTask } from '../scripts/index.ts';
import { claimed, fork, options } from './inputs.ts';
import { definedTests, test, testGrouping, testShare, type TestCounts } from './keys.ts';
import { prepared, shellLines } from './preparation.ts';
import { noTests, runsBySignal } from './task-tags.ts';

/** Runs a whole `test` script as any other script is run. */
export const plainScript = sequential(
  prepared,
  scriptTask('test'),
  mapTask({}, () => noTests),
);

/** The inputs of {@link isPlain}. */
export const scriptSettings = {
  options,
  fork,
  node: nodeInstance,
  claimed: claimed.in(NoConfiguration),
  share: testShare,
  project: thisProject,
};

/** Whether the build says nothing of how a `test` script is to run, so that it can be cached as any script is. */
export function isPlain({ options, fork, node, claimed }: Values<typeof scriptSettings>): boolean {
  const lists = [options, claimed, fork.envFiles, fork.nodeOptions, Object.keys(fork.envVars)];
  return node.executable === process.execPath && lists.every((list) => list.length === 0);
}

/** Whether the project's script, or what is left of it, is another job's to run. It is dealt out as one test file would be. */
export function isOthers({ share, project }: Pick<Values<typeof scriptSettings>, 'share' | 'project'>): boolean {
  return share?.([{ name: 'package.json', framework: 'script' }], project).length === 0;
}

/** The ids of the projects whose `test` the command has asked for. */
const asked = task(
  {},
  (_, { signal, report }) => {
    report({ status: 'fresh' });
    const owners = runsBySignal.get(signal)?.run.roots.map(({ owner }) => owner) ?? [];
    const isTest = ({ key, scope }: ScopedKey): boolean =>
      key.id === test.info.id && scope.configuration?.name === Test.name;
    return owners.filter(isTest).map(({ scope }) => scope.project);
  },
  { readOnly: true, tags: { all: 0 } },
);

/** The tests of a project's aggregates, but for those that the command has left out, as under `--affected`. */
const membersTested = dynamicTask({ asked, project: thisProject }, ({ asked, project }) => {
  const members = withAggregates(project).slice(1);
  return test.all({ projects: asked.includes(project.id) ? members.filter(({ id }) => asked.includes(id)) : members });
});

/** Follows some counts with lines of a script. In a root's script, those follow the members' tests too. */
export function followed(counts: Task<TestCounts>, lines: readonly string[]): Task<TestCounts> {
  return dynamicTask({ counts, membersTested, share: testShare, project: thisProject }, ({ counts, ...values }) =>
    sequential(
      shellLines(isOthers(values) ? [] : lines),
      mapTask({}, () => counts),
    ),
  );
}

const rootHasPassed = taskKey<boolean>('rootTestScriptPassed', "Waits for the root's script, if the command runs it.", {
  namespace: 'test',
});

/** What only the root defines. */
export const rootDefinitions: Definitions = onDemand(
  inConfig(
    Test,
    rootHasPassed.set(
      dynamicTask({ ...scriptSettings, asked }, ({ asked, ...values }) => {
        if (!asked.includes(values.project.id) || !isPlain(values)) return constant(false);
        return isOthers(values) ? constant(true) : mapTask({ plainScript }, () => true);
      }),
    ),
  ),
);

const leftToRoot = task(
  {},
  (_, { report }) => (report({ status: 'fresh', reason: "the root's test script has run its tests" }), noTests),
  { readOnly: true },
);

/** A member's tests, unless the root's whole script runs every one of them in this command, just as they would run here. */
export function unlessRunByRoot(counts: Task<TestCounts>, { buildRoot }: Project): Task<TestCounts> {
  const hasPassed = rootHasPassed.in({ axis: 'project', directory: buildRoot }, Test).optional;
  const inputs = { ...scriptSettings, defined: definedTests, groups: testGrouping.in(test) };
  return dynamicTask(inputs, ({ defined, groups, ...values }) =>
    defined.length > 0 && defined.every(({ isRunByRoot }) => isRunByRoot) && groups.length === 0 && isPlain(values)
      ? dynamicTask({ hasPassed }, ({ hasPassed }) => (hasPassed ? leftToRoot : counts))
      : counts,
  );
}
