import { resolve } from 'node:path';
import { baseDirectory, constant, dynamicTask, inConfig, mapTask, onDemand, parsers, Tags, task, Test } from 'tsbt';
import { Compile, thisProject, type Configuration, type Definitions, type Project, type Task, type Values } from 'tsbt';
import { outputStrategy } from '../fork/index.ts';
import { compilations } from '../typescript/index.ts';
import { dependencyFingerprint } from '../workspace/index.ts';
import { ground, narrow, narrowGround, own, plan, rootInstalled, rootPlan, settings, work } from './inputs.ts';
import { coverage, definedTests, test, testFrameworks, testOnly, testQuick, type TestCounts } from './keys.ts';
import { preparation, prepared } from './preparation.ts';
import { followed, isOthers, isPlain, plainScript, scriptSettings, unlessRunByRoot } from './script-tasks.ts';
import { noTests, selectingTags, testingTags } from './task-tags.ts';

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

const deciding = { plan, rootPlan, frameworks: testFrameworks, project: thisProject };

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
  const wholeScript = dynamicTask(scriptSettings, (values) =>
    isPlain(values) && !isOthers(values) ? plainScript : script,
  );
  const allTests = ({ plan, rootPlan, frameworks, project }: Values<typeof deciding>): Task<TestCounts> => {
    if (plan.isWhole) return wholeScript;
    const counts = frameworks.length === 0 ? untested : tested;
    if (configuration.name !== Test.name) return counts;
    if (plan.after.length > 0) return followed(counts, plan.after);
    const mayBeRoots = rootPlan?.isWhole && Object.keys(plan.commands).length === 0 && frameworks.length > 0;
    return mayBeRoots ? unlessRunByRoot(counts, project) : counts;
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

const preparing = prepared.set(
  dynamicTask({ project: thisProject, plan, rootPlan }, ({ project, plan, rootPlan }) =>
    preparation(project, plan, rootPlan),
  ),
);

/** The definitions that every project gets. */
export const projectDefinitions: Definitions = onDemand(
  inConfig(Test, [
    plan.set(
      dynamicTask({ project: thisProject, frameworks: testFrameworks }, async ({ project, frameworks }) => {
        const { checkFrameworks, planScript } = await work();
        checkFrameworks(frameworks);
        const first = planScript(project, frameworks);
        // Only then can it matter what `compile` does, and reading that would make every member wait for the root's.
        if (!first.makesTests) return constant(first);
        return mapTask({ all: compilations.in(Compile).optional }, ({ all = [] }) =>
          planScript(
            project,
            frameworks,
            all.flatMap(({ tsconfig }) => tsconfig ?? []),
          ),
        );
      }),
    ),
    preparing,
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
  return [rootPlan.set(plan.in(root, Test).optional), rootInstalled.set(dependencyFingerprint.in(root).optional)];
}
