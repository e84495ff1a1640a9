import { resolve } from 'node:path';
import {
  baseDirectory,
  constant,
  dynamicTask,
  inConfig,
  mapTask,
  onDemand,
  parsers,
  Tags,
  task,
  Test,
  ThisBuild,
} from 'tsbt';
import {
  thisProject,
  type Configuration,
  type Definitions,
  type Project,
  type Setting,
  type Task,
  type Values,
} from 'tsbt';
import { outputStrategy } from '../fork/index.ts';
import { scriptPlanner } from '../scripts/index.ts';
import { dependencyFingerprint, update } from '../workspace/index.ts';
import { calls, ground, narrow, narrowGround, own, readCalls, rootInstalled, settings, work } from './inputs.ts';
import { coverage, definedTests, test, testFrameworks, testOnly, testQuick, type TestCounts } from './keys.ts';
import { plan, request, rootPlan } from './plan-keys.ts';
import { prepared, preparing } from './preparation.ts';
import type { ScriptPlan } from './script-plan.ts';
import {
  isOthers,
  isPlain,
  notTested,
  plainScript,
  readRequest,
  scriptSettings,
  withLaterSteps,
} from './script-tasks.ts';
import { selectingTags, testingTags } from './task-tags.ts';

const suggestions = task({}, async (_, context) => (await work()).suggestTests(context), { readOnly: true });
const selection = parsers.sequence(
  parsers.word('<pattern>', { suggestions }).filter((word) => !word.startsWith('--'), '<pattern>').many,
  parsers
    .sequence(parsers.literal('--'), parsers.words('<argument>'))
    .map(([, words]) => words)
    .orElse([]),
);

const untested = notTested('it has no tests').dependsOn(prepared);
const fannedOut = notTested("its test script runs the members' tests").dependsOn(prepared);

const deciding = { plan, frameworks: testFrameworks, project: thisProject };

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
  const wholeScript = dynamicTask({ ...scriptSettings, plan }, ({ plan, ...values }) =>
    (isPlain(values) || plan.reachesMembers) && !isOthers(values) ? plainScript : script,
  );
  const [testedAndMore, fannedOutAndMore, untestedAndMore] = [
    withLaterSteps(tested),
    withLaterSteps(fannedOut),
    withLaterSteps(untested),
  ];
  const allTests = ({ plan, frameworks }: Values<typeof deciding>): Task<TestCounts> => {
    if (plan.leftOut) return notTested(plan.leftOut);
    if (plan.isWhole) return wholeScript;
    if (configuration.name !== Test.name) return frameworks.length === 0 ? untested : tested;
    return plan.members ? fannedOutAndMore : frameworks.length === 0 ? untestedAndMore : testedAndMore;
  };
  return inConfig(
    configuration,
    test.set(dynamicTask(deciding, allTests)),
    onDemand(
      definedTests.from(
        { ...ground, prepared, ignored: mapTask({ own }, ({ own }) => own.ignoredTests) },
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

const planning = { project: thisProject, frameworks: testFrameworks, planner: scriptPlanner, request };

/** Which steps a framework can stand in for depends on the version that is installed. */
const planAfter = (root: Task<ScriptPlan | undefined> | Setting<undefined>): Task<ScriptPlan> =>
  dynamicTask({ ...planning, root, installed: update.in(ThisBuild) }, async ({ root, ...inputs }) => {
    const { checkFrameworks, planScript } = await work();
    checkFrameworks(inputs.frameworks);
    return constant(planScript(inputs, root));
  });

/** What only the root defines. */
export const rootDefinitions: Definitions = onDemand(inConfig(Test, plan.set(planAfter(constant(undefined)))));

/** The definitions that every project gets. */
export const projectDefinitions: Definitions = onDemand(
  preparing,
  inConfig(Test, [
    plan.set(planAfter(rootPlan)),
    calls.set(readCalls),
    own.from(
      { prepared, output: outputStrategy.in(test), base: baseDirectory },
      async ({ prepared, output, base }, context) =>
        (await work()).ownFiles(
          typeof output === 'object' ? [...prepared, resolve(base, String(output?.file))] : prepared,
          context,
        ),
      { readOnly: true, tags: { all: 0 } },
    ),
    testTasks(Test),
  ]),
);

/** What every project reads of the root. */
export function buildDefinitions(root: Project): Definitions {
  return [
    request.set(readRequest),
    rootPlan.set(plan.in(root, Test).optional),
    rootInstalled.set(dependencyFingerprint.in(root).optional),
  ];
}
