import { Compile, constant, dynamicTask, ifCustomized, inConfig, NoConfiguration, parallel, sequential } from 'tsbt';
import { task, taskKey, Test, ThisBuild, thisProject, withAggregates } from 'tsbt';
import type { Build, Definitions, Project, Task } from 'tsbt';
import { mayFanOut } from '../../toolkit/script/fan-out.ts';
import { recordedOutputs } from '../cache/index.ts';
import {
  builtEntries,
  dependencyProducts,
  products,
  reachedCommands,
  scriptPlanner,
  type Planner,
} from '../scripts/index.ts';
import { buildScriptOf, compile, compilerKeys, isInSolution, TypeScriptPlugin } from '../typescript/index.ts';
import { update } from '../workspace/index.ts';
import { importsOwnOutput, testsImport } from './imports.ts';
import { plan, request, rootPlan } from './plan-keys.ts';
import { test } from './keys.ts';
import type { Request, ScriptPlan } from './script-plan.ts';

const hidden = { namespace: 'test' };
/** What tests wait for. Its value is what `compile` has written. */
export const prepared = taskKey<readonly string[]>(
  'testPreparation',
  'Readies what tests need, and lists what compile wrote.',
  hidden,
);
const leadingSteps = taskKey<unknown>('beforeTests', 'Runs what the test script does before its tests.', hidden);
const compiled = taskKey<unknown>('compiledForTests', 'Compiles, in a build that has asked for the compiler.', hidden);

const looks = { readOnly: true, tags: { all: 0 } };
const outputs = task(
  {},
  (_, { state, project, report }) => (report({ status: 'fresh' }), recordedOutputs(state.build, project, 'compile')),
  looks,
);

/** Whether a project's script names its output, or has Node.js find tests that only the compiler can make. */
function runsOutput(project: Project): boolean {
  const entries = builtEntries(project).map((path) => path.slice(project.directory.length + 1).split(/[\\/]/)[0]);
  const names = (word: string): boolean =>
    ['dist', 'build/', 'out', ...entries].some(
      (name) => `${word}/`.replace(/^(.*=)?(\.\/)?/, '').startsWith(`${name?.replace(/\/$/, '')}/`) && word !== 'build',
    );
  return reachedCommands(project, 'test').some(({ words }) => words.some(names) || words.join(' ') === 'node --test');
}

/** Whether a project's `test` script may build the project itself, and whether it may build others. */
function buildsOf(project: Project): { readonly own: boolean; readonly others: boolean } {
  const commands = reachedCommands(project, 'test');
  const compiles = commands.some(
    ({ script, words }) => script.startsWith('build') || (words.includes('tsc') && !words.includes('--noEmit')),
  );
  const leaves = commands.some(({ words }) => words[0] === 'cd' || (mayFanOut(words) && !words.includes('tsbt')));
  return { own: compiles || leaves, others: leaves || (compiles && project.aggregates.length > 0) };
}

/** What a project's tests may import of its own. An application's bundle is seldom what its tests run. */
function ownProducts(project: Project, isScripted: boolean, planner: Planner): Task<unknown>[] {
  const isCompiled = buildScriptOf(project).kind !== 'other';
  const isNeeded =
    (isCompiled && !isScripted) ||
    !project.hasPlugin(TypeScriptPlugin) ||
    importsOwnOutput(project) ||
    runsOutput(project);
  const isRoots = isCompiled && isInSolution(project, planner.state.build);
  return [isNeeded || isRoots ? products.in(project, NoConfiguration).optional : planner.producer.taskFor(project)];
}

/** Whether a project has files with a test's name, going by a look that is made before anything runs. */
const hasTestFiles = (project: Project): Task<boolean> =>
  task({}, async (_, context) => (await import('./discovery.ts')).hasTestFiles(project, context), looks);

/** What the members' tests need where the root runs them, and the members that the root's own tests import. */
function forMembers(root: Project, { isWhole, reachesMembers }: ScriptPlan, planner: Planner): Task<unknown>[] {
  return withAggregates(root)
    .slice(1)
    .flatMap((member): Task<unknown>[] => {
      const name = member.manifest?.name;
      const imported = name !== undefined && testsImport(root, name) ? [products.in(member).optional] : [];
      if (!isWhole || reachesMembers) return imported;
      const needs = (): Task<unknown> =>
        parallel([dependencyProducts.in(member, Test).optional, ...ownProducts(member, true, planner)]);
      return [
        ...imported,
        dynamicTask({ has: hasTestFiles(member) }, ({ has }) => (has ? needs() : constant(undefined))),
      ];
    });
}

/** A question must not start a database. It runs only steps that may make the test files. */
const runsSteps = (project: Project, { key }: Request): boolean => key !== 'definedTests' || runsOutput(project);

/** What a member waits for because of the root's script: its earlier steps, and the members that it tests first. */
function afterRoot(
  project: Project,
  own: ScriptPlan,
  root: ScriptPlan | undefined,
  request: Request,
  build: Build,
): Task<unknown>[] {
  if (!root || project.isRoot) return [];
  const { members, calls, before, hasScript } = root;
  const isCovered = calls.length > 0 || members !== undefined || !hasScript;
  const follows = before.length > 0 && isCovered && (request.hasRoot || (calls.length > 0 && !own.hasScript));
  const steps = follows ? [leadingSteps.in({ axis: 'project', directory: project.buildRoot }, Test)] : [];
  if (!members || !request.hasRoot || request.key !== 'test') return steps;
  const stages = members.stages.map((stage) => stage.filter((id) => request.projects.includes(id)));
  const at = stages.findIndex((stage) => stage.includes(project.id));
  const earlier = new Set(stages.slice(0, Math.max(at, 0)).findLast(({ length }) => length > 0));
  const tests = [...earlier].map((id) => test.in(build.findProject(id)!, Test).optional);
  return [...steps, parallel<unknown>(members.continues ? tests.map(({ result }) => result) : tests)];
}

const inputs = { project: thisProject, planner: scriptPlanner, plan, request };

/** The builds that no script asks for. There are none where a written step builds. */
function inferred(
  project: Project,
  plan: ScriptPlan,
  root: ScriptPlan | undefined,
  request: Request,
  planner: Planner,
): Task<unknown>[] {
  const { own, others } = buildsOf(project);
  const isRoots = !project.isRoot && request.hasRoot && root?.buildsFirst;
  // What a task runner's files say of a script outranks any guess.
  if (plan.hasScript && planner.declared({ project, name: 'test' }).isRunners) return [compiled];
  if (isRoots || others || plan.members || plan.reachesMembers) return [];
  const members = project.aggregates.length > 0 ? forMembers(project, plan, planner) : [];
  const isScripted = plan.hasScript || root?.hasScript === true;
  return [dependencyProducts, compiled, ...members, ...(own ? [] : ownProducts(project, isScripted, planner))];
}

/** What the script is declared to wait for, what its tests need, and then its own first steps. */
const start = dynamicTask({ ...inputs, rootPlan }, ({ project, planner, plan, rootPlan, request }) => {
  const script = { project, name: 'test' };
  const asTest = (each: typeof script): Task<unknown> | undefined =>
    each.name === 'test' && each.project.hasPlugin('test') ? test.in(each.project, Test) : undefined;
  const builds = parallel(inferred(project, plan, rootPlan, request, planner));
  if (!runsSteps(project, request)) return buildScriptOf(project).kind === 'other' ? dependencyProducts : builds;
  const steps = plan.before.length > 0 ? [planner.run(script, plan.before)] : [];
  // A root's steps may well prepare the members.
  return sequential(
    planner.prerequisites(script, asTest),
    ...(project.aggregates.length > 0 ? [...steps, builds] : [builds, ...steps]),
  );
});

const preparation = dynamicTask({ ...inputs, rootPlan }, ({ project, planner, plan, rootPlan, request }) => {
  const first =
    runsSteps(project, request) || rootPlan?.calls.length
      ? afterRoot(project, plan, rootPlan, request, planner.state.build)
      : [];
  const all = sequential(...first, leadingSteps, outputs);
  if (plan.hasScript || plan.before.length > 0) return all;
  // A project with no tests is not built for them.
  return sequential(
    ...first,
    dynamicTask({ has: hasTestFiles(project), compiled }, ({ has }) => (has ? all : outputs)),
  );
});

/** Defines {@link prepared}. */
export const preparing: Definitions = inConfig(Test, [
  compiled.set(undefined),
  ifCustomized(compilerKeys, compiled.set(compile.in(Compile).optional)),
  leadingSteps.set(start),
  prepared.set(preparation.dependsOn(update.in(ThisBuild))),
]);
