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
import type { ScriptPlan } from './script-plan.ts';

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

/** Compiles what the tests may import, and then runs what the script does before its tests. */
export function preparation(project: Project, own: ScriptPlan, root: ScriptPlan | undefined): Task<readonly string[]> {
  const followsRoot = !project.isRoot && (root?.fansOut || (!own.isWhole && Object.keys(own.commands).length === 0));
  // An application's bundle is not what its tests run, so the project's own build script waits to be asked for.
  const needsBuild =
    own.builds || importsOwnOutput(project) || (followsRoot && root?.builds) || !project.hasPlugin(TypeScriptPlugin);
  const needed: Task<unknown>[] = [
    update.in(ThisBuild),
    dependencyProducts,
    ...(needsBuild ? [built.optional] : []),
    // Tests at the root import members without saying so.
    ...(project.aggregates.length > 0 ? [aggregatesFor(own)] : []),
  ];
  const atRoot =
    followsRoot && root?.before.length ? [prepared.in({ axis: 'project', directory: project.buildRoot }, Test)] : [];
  const outputs = mapTask({ output: compiled.optional }, ({ output }) => output?.files ?? []);
  const lines = own.before.length > 0 ? [shellLines(own.before)] : [];
  return sequential(parallel([...needed, outputs]), ...atRoot, ...lines, outputs);
}
