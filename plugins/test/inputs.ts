import {
  constant,
  dynamicTask,
  env,
  files,
  mapTask,
  NoConfiguration,
  parallel,
  settingKey,
  target,
  taskKey,
} from 'tsbt';
import { Test, thisProject, withAggregates, type Contribution, type Project, type Task } from 'tsbt';
import { forkOptions } from '../fork/index.ts';
import { nodeInstance } from '../node/index.ts';
import { overlayOptions } from '../typescript/index.ts';
import { dependencyFingerprint } from '../workspace/index.ts';
import type { OwnFiles } from './discovery.ts';
import type { TestFramework } from './framework.ts';
import { definedTests, logBuffered, parallelExecution, test, testDirectories, testFrameworks } from './keys.ts';
import { testGrouping, testInputs, testListeners, testOptions, testShare, testVariables } from './keys.ts';
import { checkOptions, checkTexts, type TestOption } from './options.ts';
import { plan, request, rootPlan } from './plan-keys.ts';
import { prepared } from './preparation.ts';
import type { Calls } from './setup.ts';
import type { Suite } from './suite.ts';

let loading: Promise<typeof import('./work.ts')> | undefined;
/** The tasks' bodies. Each `import()` goes through the module loader again, which adds up over a thousand projects. */
export const work = (): NonNullable<typeof loading> => (loading ??= import('./work.ts'));

const hidden = { namespace: 'test' };
/** The root's `dependencyFingerprint`. */
export const rootInstalled = taskKey<Readonly<Record<string, string>> | undefined>(
  'rootInstalled',
  "The root's packages.",
  hidden,
);
/** The project's files, less what tasks write. */
export const own = taskKey<OwnFiles>('testedFiles', "The project's own files.", hidden);

/** The `testDirectories` of all of a project's configurations. */
export const claimed = settingKey<readonly string[]>('claimedTestDirectories', 'The folders of other tests.', hidden);

/** What is scoped to `test` holds for `testOnly`, `testQuick` and `coverage` too. */
export const options = mapTask({ given: testOptions.in(test) }, ({ given }) => checkOptions(given));
/** How tests are started, with what shows them the generated sources. */
export const fork = mapTask({ fork: forkOptions(test), overlay: overlayOptions }, ({ fork, overlay }) =>
  overlay.nodeOptions.length === 0
    ? fork
    : {
        ...fork,
        nodeOptions: [...overlay.nodeOptions, ...fork.nodeOptions],
        envVars: { ...fork.envVars, ...overlay.envVars },
      },
);

/** The members whose files only the root can run, if its script finds them: those that a framework does not test. */
const wholeMembers = dynamicTask({ plan, project: thisProject }, ({ plan: { calls }, project }) => {
  const members = calls.length > 0 ? withAggregates(project).slice(1) : [];
  const idOf = (member: Project): Task<string[]> =>
    mapTask(
      { plan: plan.in(member, Test).optional, frameworks: testFrameworks.in(member, Test).optional },
      ({ plan, frameworks = [] }) =>
        plan && (plan.isWhole || !calls.every(([name]) => frameworks.some((each) => each.name === name)))
          ? [member.id]
          : [],
    );
  return members.length > 0 ? mapTask({ ids: parallel(members.map(idOf)) }, ({ ids }) => ids.flat()) : constant([]);
});

/** What the frameworks are told of the scripts, once the earlier steps have made what their globs may match. */
export const calls = taskKey<Calls>('testCalls', 'The commands that the test frameworks stand in for.', hidden);
export const readCalls = dynamicTask(
  { plan, rootPlan, request, wholeMembers, prepared, project: thisProject },
  async (values) => constant((await work()).callsOf(values)),
);

/** The inputs of finding tests. */
export const ground = {
  frameworks: testFrameworks,
  calls,
  installed: dependencyFingerprint,
  rootInstalled,
  own: files(mapTask({ own }, ({ own }) => own.tracked)),
  options,
  fork,
  node: nodeInstance,
  directories: testDirectories,
  claimed: claimed.in(NoConfiguration),
};

const everything = constant<Suite['chosen']>({});
const isFilter = (option: TestOption): boolean => 'filter' in option || 'exclude' in option;

const chosen = dynamicTask(
  { defined: definedTests, options, plan, share: testShare, project: thisProject },
  async ({ defined, options, plan, share, project }) => {
    if (!share && !options.some(isFilter)) return everything;
    const filtered = (await work()).applyFilters(defined, options, project);
    const offered = plan.isWhole ? [{ name: 'package.json', framework: 'script' }] : filtered;
    const [names, shared] = [filtered, share?.(offered, project)].map((tests) => tests?.map(({ name }) => name));
    return constant<Suite['chosen']>({ filtered: names, shared });
  },
);

/** The inputs of running tests. */
export const settings = {
  ...ground,
  defined: definedTests,
  chosen,
  groups: testGrouping.in(test),
  isParallel: parallelExecution.in(test),
  isBuffered: logBuffered.in(test),
  listeners: testListeners.in(test),
  inputs: files(testInputs),
  variables: dynamicTask({ names: testVariables }, ({ names }) =>
    parallel(checkTexts('testVariables', names).map(env)),
  ),
  target,
};

const noPart = (): Contribution => ({});
/** What counts of `ground` in a fingerprint. */
export const narrowGround = {
  frameworks: (frameworks: readonly TestFramework[]): Contribution => ({ value: frameworks.map(({ name }) => name) }),
  // A pass on one system says nothing of another that shares its remote cache.
  node: ({ version }: Suite['node']): Contribution => ({ value: `${version} ${process.platform} ${process.arch}` }),
  // A filter counts by what it has chosen, and a setup by the code that it stands in.
  options: (all: readonly TestOption[]): Contribution => ({
    value: all.flatMap((each): unknown => ('setup' in each ? String(each.setup) : 'arguments' in each ? each : [])),
  }),
};
/** Likewise for `settings`. */
export const narrow = { ...narrowGround, listeners: noPart, isBuffered: noPart };
