import {
  Compile,
  constant,
  dynamicTask,
  env,
  files,
  inConfig,
  mapTask,
  NoConfiguration,
  parallel,
  parsers,
} from 'tsbt';
import { sequential, target, task, taskKey, Test, thisProject } from 'tsbt';
import type { Contribution, Definitions, Project, Task } from 'tsbt';
import { products, runScript, scriptTask } from '../scripts/index.ts';
import { compile, TypeScriptPlugin } from '../typescript/index.ts';
import { dependencyFingerprint, update } from '../workspace/index.ts';
import type { TestFramework } from './framework.ts';
import { importsOwnOutput } from './imports.ts';
import { definedTests, test, testFrameworks, testInputs, testOnly, testQuick, testVariables } from './keys.ts';
import { testShare, type TestCounts } from './keys.ts';
import type { ScriptPlan } from './script-plan.ts';
import { selectingTags, testingTags } from './task-tags.ts';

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
const prepared = taskKey<readonly string[]>(
  'testPreparation',
  'Readies what tests need, and lists what compile wrote.',
  hidden,
);
const own = taskKey<string[]>('testedFiles', "The project's own files.", hidden);

/** The counts of no tests. */
export const noTests: TestCounts = { files: 0, failedFiles: 0, passed: 0, failed: 0, skipped: 0, todo: 0 };

const shellLines = (lines: readonly string[]): Task<void> =>
  task({}, async (_, context) => {
    for (const line of lines) await runScript('test', context, { line });
  });

const built = products.in(NoConfiguration);
const compiled = compile.in(Compile);

/** Compiles what the tests may import, and then runs what the script does before its tests. */
function preparation(project: Project, own: ScriptPlan, root: ScriptPlan | undefined): Task<readonly string[]> {
  const followsRoot = !project.isRoot && (root?.fansOut || (!own.isWhole && Object.keys(own.commands).length === 0));
  // An application's bundle is not what its tests run, so the project's own build script waits to be asked for.
  const needsBuild =
    own.builds || importsOwnOutput(project) || (followsRoot && root?.builds) || !project.hasPlugin(TypeScriptPlugin);
  const needed: Task<unknown>[] = [
    update,
    built.all({ projects: 'dependencies', transitive: false }),
    ...(needsBuild ? [built.optional] : []),
    // Tests at the root import members without saying so.
    ...(project.aggregates.length > 0 ? [(own.builds ? built : compiled).all({ projects: 'aggregates' })] : []),
  ];
  const atRoot =
    followsRoot && root?.before.length ? [prepared.in({ axis: 'project', directory: project.buildRoot })] : [];
  const outputs = mapTask({ output: compiled.optional }, ({ output }) => output?.files ?? []);
  const lines = own.before.length > 0 ? [shellLines(own.before)] : [];
  return sequential(parallel([...needed, outputs]), ...atRoot, ...lines, outputs);
}

const ground = {
  frameworks: testFrameworks,
  plan,
  rootPlan,
  installed: dependencyFingerprint,
  rootInstalled,
  own: files(own),
};

const suite = {
  ...ground,
  tests: definedTests,
  share: mapTask({ testShare, definedTests, thisProject }, ({ testShare, definedTests, thisProject }) =>
    testShare?.(definedTests, thisProject).map(({ name }) => name),
  ),
  inputs: files(testInputs),
  variables: dynamicTask({ names: testVariables }, ({ names }) => parallel(names.map(env))),
  target,
};

const narrow = {
  frameworks: (frameworks: readonly TestFramework[]): Contribution => ({ value: frameworks.map(({ name }) => name) }),
};
const node = constant(process.version);

const testing = task({ ...suite, node }, async (values, context) => (await work()).testAll(values, context), {
  tags: testingTags,
  cache: { narrow },
});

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

function allTests({ isWhole, after }: ScriptPlan, frameworks: readonly TestFramework[]): Task<TestCounts> {
  if (isWhole)
    return dynamicTask({ testShare, thisProject }, ({ testShare, thisProject }) =>
      testShare?.([{ name: 'package.json', framework: 'script' }], thisProject).length === 0
        ? constant(noTests)
        : sequential(
            prepared,
            scriptTask('test'),
            mapTask({}, () => noTests),
          ),
    );
  const counts = frameworks.length === 0 ? untested : mapTask({ testing }, ({ testing }) => testing.counts);
  if (after.length === 0) return counts;
  // What follows in a root's script, such as stopping a database, follows the members' tests too.
  return dynamicTask({ counts, members: test.all({ projects: 'aggregates' }) }, ({ counts }) =>
    sequential(
      shellLines(after),
      mapTask({}, () => counts),
    ),
  );
}

/** The definitions that every project gets. */
export const projectDefinitions: Definitions = inConfig(Test, [
  plan.set(
    dynamicTask({ project: thisProject, frameworks: testFrameworks }, async ({ project, frameworks }) =>
      constant((await work()).planScript(project, frameworks)),
    ),
  ),
  prepared.set(
    dynamicTask({ project: thisProject, plan, rootPlan }, ({ project, plan, rootPlan }) =>
      preparation(project, plan, rootPlan),
    ),
  ),
  own.from({ prepared }, async ({ prepared }, context) => (await work()).ownFiles(prepared, context), {
    readOnly: true,
    tags: { all: 0 },
  }),
  definedTests.from(
    { ...ground, prepared, node },
    async (values, context) => (await work()).discoverTests(values, values.prepared, context),
    { tags: { all: 0 }, cache: { narrow } },
  ),
  test.set(dynamicTask({ plan, frameworks: testFrameworks }, ({ plan, frameworks }) => allTests(plan, frameworks))),
  [testOnly, testQuick].map((key) =>
    key.from(
      { ...suite, selection },
      async ({ selection: [patterns, args], ...values }, context) =>
        (await work()).testSelected(values, { patterns, args, isQuick: key === testQuick }, context),
      { tags: selectingTags },
    ),
  ),
]);

/** What every project reads of the root. */
export function buildDefinitions(root: Project): Definitions {
  return [rootPlan.set(plan.in(root, Test).optional), rootInstalled.set(dependencyFingerprint.in(root).optional)];
}
