import {
  Compile,
  constant,
  dynamicTask,
  mapTask,
  NoConfiguration,
  parallel,
  sequential,
  task,
  taskKey,
  Test,
  type Project,
  type Task,
  ThisBuild,
} from 'tsbt';
import { dependencyProducts, products, runScript } from '../scripts/index.ts';
import { compile, TypeScriptPlugin } from '../typescript/index.ts';
import { update } from '../workspace/index.ts';
import { importsOwnOutput } from './imports.ts';
import { definedTests } from './keys.ts';
import type { ScriptPlan } from './script-plan.ts';
import { runsBySignal } from './task-tags.ts';

/** What tests wait for. Its value is what `compile` wrote. */
export const prepared = taskKey<readonly string[]>(
  'testPreparation',
  'Readies what tests need, and lists what compile wrote.',
  { namespace: 'test' },
);

/** Runs lines of a `test` script. */
export const shellLines = (lines: readonly string[]): Task<void> =>
  task({}, async (_, context) => {
    for (const line of lines) await runScript('test', context, { line });
  });

const built = products.in(NoConfiguration);
const compiled = compile.in(Compile);

const looks = { readOnly: true, tags: { all: 0 } };
const isNarrowed = task(
  {},
  (_, { options, report }) => (report({ status: 'fresh' }), options.has('affected') || options.has('filter')),
  looks,
);

/** Waits for all that a project aggregates to be compiled, and adds nothing of that to a fingerprint. */
export const aggregatesCompiled = task(
  { all: compiled.all({ projects: 'aggregates' }) },
  (_, { report }) => report({ status: 'fresh' }),
  looks,
);

/** `--affected` and `!name` choose the root too, which then has all members compiled only once it is seen to have tests. */
function aggregatesFor({ builds, isWhole, before }: ScriptPlan): Task<unknown> {
  const all: Task<unknown[]> = (builds ? built : compiled).all({ projects: 'aggregates' });
  if (builds || isWhole || before.length > 0) return all;
  return dynamicTask({ isNarrowed }, ({ isNarrowed }) => (isNarrowed ? constant([]) : all));
}

const isOnlyListing = task(
  {},
  (_, { signal, report }) => {
    report({ status: 'fresh' });
    return runsBySignal.get(signal)?.run.roots.every(({ owner }) => owner.key.id === definedTests.info.id) ?? false;
  },
  looks,
);

const outputs = mapTask({ output: compiled.optional }, ({ output }) => output?.files ?? []);

/** Compiles what the tests may import, and then runs what the script does before its tests. */
export function preparation(project: Project, own: ScriptPlan, root: ScriptPlan | undefined): Task<readonly string[]> {
  const followsRoot = !project.isRoot && (root?.fansOut || (!own.isWhole && Object.keys(own.commands).length === 0));
  // An application's bundle is not what its tests run, so the project's own build script waits to be asked for.
  const needsBuild =
    own.builds || importsOwnOutput(project) || (followsRoot && root?.builds) || !project.hasPlugin(TypeScriptPlugin);
  const ready = (plan: ScriptPlan, ...more: Task<unknown>[]): Task<unknown> =>
    parallel([
      update.in(ThisBuild),
      dependencyProducts,
      ...more,
      // Tests at the root import members without saying so.
      ...(project.aggregates.length > 0 ? [aggregatesFor(plan)] : []),
      outputs,
    ]);
  const atRoot =
    followsRoot && root?.before.length ? [prepared.in({ axis: 'project', directory: project.buildRoot }, Test)] : [];
  const steps = [...atRoot, ...(own.before.length > 0 ? [shellLines(own.before)] : [])];
  const whole = sequential(needsBuild ? ready(own, built.optional) : ready(own), ...steps, outputs);
  if ((!needsBuild && steps.length === 0) || own.makesTests || (followsRoot && root?.makesTests)) return whole;
  // A question must not start a database.
  const forListing = sequential(ready({ ...own, builds: false }), outputs);
  return dynamicTask({ isOnlyListing }, ({ isOnlyListing }) => (isOnlyListing ? forListing : whole));
}
