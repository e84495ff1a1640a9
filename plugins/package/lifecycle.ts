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
import { scriptPlanner, scriptsCalled, scriptTask } from '../scripts/index.ts';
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

/** What the root's script has made of a member's output would be undone if the member were then built again. */
const builtWithRoot = dynamicTask({ planner: scriptPlanner, project: thisProject }, ({ planner, project }) =>
  dynamicTask(
    { hasRun: planner.rootBuildFor(project, 'packing'), isUsed: planner.rootBuildFor(project) },
    ({ hasRun, isUsed }) => (hasRun && !isUsed && !lacksEntry(project) ? constant([]) : products),
  ),
);

/** The compiler leaves alone the files that it has not written, which the script would have removed. */
const withoutStrays = dynamicTask({ compiled: compile.in(Compile).optional }, ({ compiled }) => {
  const written = new Set(compiled?.files);
  const found = compiled?.directories.flatMap((folder) => findFiles(folder, ['**', '!**/*.tsbuildinfo'])) ?? [];
  return found.every((file) => written.has(file)) ? constant(undefined) : alone('build');
});

/** What makes the files that a project packs. */
export function buildsFor(project: Project, root: Project): Task<unknown> {
  if (project !== root && rootBuildOf(root).reworksOutput) return builtWithRoot;
  return cleans(project) ? sequential(products, withoutStrays) : products;
}

/** Those of some scripts that a project has, as tasks to run in order. */
export function packScripts(project: Project, ...names: string[]): Task<unknown>[] {
  // A later script must see what an earlier one has changed, so it cannot stand on work that was done before.
  return names
    .filter((name) => has(project, name))
    .map((name, index) => (index === 0 ? sharedTask(project, name) : undefined) ?? alone(name));
}
