import {
  Compile,
  constant,
  dynamicTask,
  findFiles,
  sequential,
  task,
  Tags,
  thisProject,
  type Project,
  type Task,
} from 'tsbt';
import {
  hasScript,
  lacksEntry,
  products,
  reachedCommands,
  rootBuildOf,
  runScript,
  scriptCommands,
} from '../scripts/index.ts';
import {
  builtEntries,
  dependencyProducts,
  scriptPlanner,
  scriptsCalled,
  scriptTask,
  type ReachedCommand,
} from '../scripts/index.ts';
import { buildScriptOf, compile, removes } from '../typescript/index.ts';

const tag = 'pack-script';

/** Such a script often deletes the project's output and builds it again, while its dependents may be reading it. */
export const packScriptsRunAlone = Tags.exclusive(tag);

const has = ({ manifest }: Project, name: string): boolean => manifest?.scripts?.[name] !== undefined;

const alone = (name: string): Task<unknown> =>
  task({}, (_, context) => runScript(name, context), { tags: { [tag]: 1 } });

/** Whether `compile` stands in for a `build` script that cleans first. */
const cleans = (project: Project): boolean =>
  buildScriptOf(project).kind === 'tsc' && reachedCommands(project, 'build').some(({ words }) => removes(words));

/** A script that only compiles or builds, as the task that the command has most likely run already. */
function sharedTask(project: Project, name: string): Task<unknown> | undefined {
  const [words, ...more] = scriptCommands(project, name);
  if (!words || more.length > 0 || has(project, `pre${name}`) || has(project, `post${name}`)) return undefined;
  if (words[0] === 'tsc') return scriptTask(name);
  const call = scriptsCalled(project, words);
  const isBuild = call?.names.join() === 'build' && call.args.length === 0 && hasScript(project, 'build');
  return isBuild && !cleans(project) ? scriptTask('build') : undefined;
}

/** The compiler leaves alone the files that it has not written, which the script would have removed. */
const withoutStrays = dynamicTask({ compiled: compile.in(Compile).optional }, ({ compiled }) => {
  const written = new Set(compiled?.files);
  const found = compiled?.directories.flatMap((folder) => findFiles(folder, ['**', '!**/*.tsbuildinfo'])) ?? [];
  return found.every((file) => written.has(file)) ? constant(undefined) : alone('build');
});

/** Runs a task if an entry point is missing at the time. */
const ifLacking = (built: Task<unknown>): Task<unknown> =>
  dynamicTask({ project: thisProject }, ({ project }) => (lacksEntry(project) ? built : constant(undefined)));

/** What makes the files that a project packs, in order. The last is `products` itself where that is all. */
export function buildsFor(project: Project, root: Project): Task<unknown>[] {
  const scripts = packScripts(project, 'prepack', 'prepare');
  const isBuild = ({ words }: ReachedCommand): boolean =>
    words.includes('tsc') || words.some((word) => word.includes('build'));
  // With no build script, a script that is run for packing may well be the build.
  const buildsItself =
    !hasScript(project, 'build') &&
    builtEntries(project).length > 0 &&
    ['prepack', 'prepare'].some((name) => reachedCommands(project, name).some(isBuild));
  const own = buildsItself
    ? dependencyProducts.in(Compile)
    : cleans(project)
      ? sequential(products, withoutStrays)
      : products;
  // What the root's script has made of a member would be undone if the member were then built again.
  const afterRoot = dynamicTask({ planner: scriptPlanner }, ({ planner }) =>
    dynamicTask({ result: planner.producer.taskFor(project, 'packing') }, ({ result }): Task<unknown> =>
      result === 'built' ? ifLacking(own) : own,
    ),
  );
  return [
    project !== root && rootBuildOf(root).hasOwnWork ? afterRoot : own,
    ...scripts,
    ...(buildsItself ? [ifLacking(products)] : []),
  ];
}

/** Those of some scripts that a project has, as tasks to run in order. */
export function packScripts(project: Project, ...names: string[]): Task<unknown>[] {
  // A later script must see what an earlier one has changed, so it cannot stand on work that was done before.
  return names
    .filter((name) => has(project, name))
    .map((name, index) => (index === 0 ? sharedTask(project, name) : undefined) ?? alone(name));
}
