import { resolve } from 'node:path';
import {
  baseDirectory,
  constant,
  dynamicTask,
  env,
  files,
  inConfig,
  mapTask,
  NoConfiguration,
  onDemand,
  parallel,
} from 'tsbt';
import { parsers, sequential, settingKey, Tags, target, task, taskKey, Test, thisProject } from 'tsbt';
import type { Configuration, Contribution, Definitions, Project, Task, Values } from 'tsbt';
import { classpathSettings } from '../classpath/index.ts';
import { forkOptions, outputStrategy } from '../fork/index.ts';
import { nodeInstance } from '../node/index.ts';
import { testResourceSettings } from '../resources/index.ts';
import { dependencyProducts, scriptTask } from '../scripts/index.ts';
import { overlayOptions, testCompileSettings, unmanagedSourceDirectories } from '../typescript/index.ts';
import { dependencyFingerprint } from '../workspace/index.ts';
import type { TestFramework } from './framework.ts';
import {
  coverage,
  definedTests,
  IntegrationTest,
  logBuffered,
  parallelExecution,
  test,
  testDirectories,
} from './keys.ts';
import { testFrameworks, testGrouping, testInputs, testListeners, testOnly, testOptions, testQuick } from './keys.ts';
import { testShare, testVariables, type TestCounts } from './keys.ts';
import { checkOptions, type TestOption } from './options.ts';
import { preparation, prepared, shellLines } from './preparation.ts';
import type { ScriptPlan } from './script-plan.ts';
import type { Suite } from './suite.ts';
import { noTests, selectingTags, testingTags } from './task-tags.ts';

let loading: Promise<typeof import('./work.ts')> | undefined;
/** The tasks' bodies. Each `import()` goes through the module loader again, which adds up over a thousand projects. */
export const work = (): NonNullable<typeof loading> => (loading ??= import('./work.ts'));

const hidden = { namespace: 'test' };
const plan = taskKey<ScriptPlan>('testScriptPlan', 'What test makes of the test script.', hidden);
const rootPlan = taskKey<ScriptPlan | undefined>('rootTestScriptPlan', "The same for the root's script.", hidden);
const rootInstalled = taskKey<Readonly<Record<string, string>> | undefined>(
  'rootInstalled',
  "The root's packages.",
  hidden,
);
const own = taskKey<string[]>('testedFiles', "The project's own files.", hidden);

/** The `testDirectories` of all of a project's configurations. */
export const claimed = settingKey<readonly string[]>('claimedTestDirectories', 'The folders of other tests.', hidden);

// What is scoped to `test` holds for `testOnly`, `testQuick` and `coverage` too.
const options = mapTask({ given: testOptions.in(test) }, ({ given }) => checkOptions(given));
const fork = mapTask({ fork: forkOptions(test), overlay: overlayOptions }, ({ fork, overlay }) =>
  overlay.nodeOptions.length === 0
    ? fork
    : {
        ...fork,
        nodeOptions: [...overlay.nodeOptions, ...fork.nodeOptions],
        envVars: { ...fork.envVars, ...overlay.envVars },
      },
);

const ground = {
  frameworks: testFrameworks,
  plan,
  rootPlan,
  installed: dependencyFingerprint,
  rootInstalled,
  own: files(own),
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

const settings = {
  ...ground,
  defined: definedTests,
  chosen,
  groups: testGrouping.in(test),
  isParallel: parallelExecution.in(test),
  isBuffered: logBuffered.in(test),
  listeners: testListeners.in(test),
  inputs: files(testInputs),
  variables: dynamicTask({ names: testVariables }, ({ names }) => parallel(names.map(env))),
  target,
};

const noPart = (): Contribution => ({});
const narrowGround = {
  frameworks: (frameworks: readonly TestFramework[]): Contribution => ({ value: frameworks.map(({ name }) => name) }),
  node: ({ version }: Suite['node']): Contribution => ({ value: version }),
  // A filter counts by what it has chosen, and a setup by the code that it stands in.
  options: (all: readonly TestOption[]): Contribution => ({
    value: all.flatMap((each): unknown => ('setup' in each ? String(each.setup) : 'arguments' in each ? each : [])),
  }),
};
const narrow = { ...narrowGround, listeners: noPart, isBuffered: noPart };

const suggestions = task({}, async (_, context) => (await work()).suggestTests(context), { readOnly: true });
const selection = parsers.sequence(
  parsers.word('<pattern>', { suggestions }).filter((word) => !word.startsWith('--'), '<pattern>').many,
  parsers
    .sequence(parsers.literal('--'), parsers.words('<argument>'))
    .map(([, words]) => words)
    .orElse([]),
);

const untested = task(
  { prepared },
  (_, { report }) => (report({ status: 'fresh', reason: 'it has no tests' }), noTests),
  {
    readOnly: true,
  },
);

const plainScript = sequential(
  prepared,
  scriptTask('test'),
  mapTask({}, () => noTests),
);

const scriptSettings = { options, fork, node: nodeInstance, claimed: claimed.in(NoConfiguration), share: testShare };

/** Whether the build says nothing of how a `test` script is to run, so that it can be cached as any script is. */
function isPlain({ options, fork, node, claimed, share }: Values<typeof scriptSettings>): boolean {
  const lists = [options, claimed, fork.envFiles, fork.nodeOptions, Object.keys(fork.envVars)];
  return !share && node.executable === process.execPath && lists.every((list) => list.length === 0);
}

/** Follows some counts with lines of a script. In a root's script, those follow the members' tests too. */
function followed(counts: Task<TestCounts>, lines: readonly string[]): Task<TestCounts> {
  return dynamicTask({ counts, members: test.all({ projects: 'aggregates' }) }, ({ counts }) =>
    sequential(
      shellLines(lines),
      mapTask({}, () => counts),
    ),
  );
}

/**
 * `test`, `testOnly`, `testQuick`, `coverage` and `definedTests` in a configuration that extends `Test`, over the same
 * files. Give it a filter or other settings of its own.
 */
export function testTasks(configuration: Configuration): Definitions {
  const suite = { ...settings, configuration: constant(configuration) };
  const testing = task(suite, async (values, context) => (await work()).testAll(values, context), {
    tags: testingTags,
    cache: { narrow },
  });
  const tested = mapTask({ testing }, ({ testing }) => testing.counts);
  const script = task(suite, async (values, context) => (await work()).runScriptOn(values, undefined, context), {
    tags: { [Tags.Test]: 1 },
  });
  const wholeScript = dynamicTask(scriptSettings, (values) => (isPlain(values) ? plainScript : script));
  const allTests = ({ isWhole, after }: ScriptPlan, frameworks: readonly TestFramework[]): Task<TestCounts> => {
    if (isWhole) return wholeScript;
    const counts = frameworks.length === 0 ? untested : tested;
    return after.length === 0 || configuration.name !== Test.name ? counts : followed(counts, after);
  };
  return inConfig(
    configuration,
    test.set(dynamicTask({ plan, frameworks: testFrameworks }, ({ plan, frameworks }) => allTests(plan, frameworks))),
    onDemand(
      definedTests.from(
        { ...ground, prepared },
        async (values, context) => (await work()).discoverTests(values, values.prepared, context),
        { tags: { all: 0 }, cache: { narrow: narrowGround } },
      ),
      [testOnly, testQuick].map((key) =>
        key.from(
          { ...suite, selection },
          async ({ selection: [patterns, args], ...values }, context) =>
            (await work()).testSelected(values, { patterns, args, isQuick: key === testQuick }, context),
          { tags: selectingTags },
        ),
      ),
      coverage.from(
        suite,
        async (values, context) =>
          (await work()).testSelected(values, { patterns: [], args: [], coverage: true }, context),
        { tags: selectingTags },
      ),
    ),
  );
}

const preparing = prepared.set(
  dynamicTask({ project: thisProject, plan, rootPlan }, ({ project, plan, rootPlan }) =>
    preparation(project, plan, rootPlan),
  ),
);

/**
 * Like {@link testTasks}, for a configuration with sources of its own. They lie in its `testDirectories`, by default
 * `<name>/` and `src/<name>/`, and `test` leaves them out.
 */
export function testSettings(configuration: Configuration): Definitions {
  const name = configuration.alias ?? configuration.name.toLowerCase();
  return [
    testCompileSettings(configuration),
    testResourceSettings(configuration),
    classpathSettings(configuration),
    testTasks(configuration),
    inConfig(configuration, [
      unmanagedSourceDirectories.set(testDirectories),
      testDirectories.set([name, `src/${name}`]),
      claimed.in(NoConfiguration).appendFrom({ testDirectories }, ({ testDirectories }) => testDirectories),
      // Its dependencies may be others, but the steps of the script must not run twice.
      prepared.set(prepared.in(Test).dependsOn(dependencyProducts)),
    ]),
  ];
}

/** The tasks of `IntegrationTest`, for a project that has `.configs(IntegrationTest)`. */
export const itSettings: Definitions = testSettings(IntegrationTest);

/** The definitions that every project gets. */
export const projectDefinitions: Definitions = inConfig(Test, [
  plan.set(
    dynamicTask({ project: thisProject, frameworks: testFrameworks }, async ({ project, frameworks }) =>
      constant((await work()).planScript(project, frameworks)),
    ),
  ),
  preparing,
  onDemand(
    own.from(
      { prepared, output: outputStrategy.in(test), base: baseDirectory },
      async ({ prepared, output, base }, context) =>
        (await work()).ownFiles(
          typeof output === 'object' ? [...prepared, resolve(base, String(output?.file))] : prepared,
          context,
        ),
      { readOnly: true, tags: { all: 0 } },
    ),
  ),
  testTasks(Test),
]);

/** What every project reads of the root. */
export function buildDefinitions(root: Project): Definitions {
  return [rootPlan.set(plan.in(root, Test).optional), rootInstalled.set(dependencyFingerprint.in(root).optional)];
}
