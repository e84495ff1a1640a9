import {
  commands,
  Compile,
  constant,
  definePlugin,
  dynamicTask,
  inConfig,
  mapTask,
  name,
  onDemand,
  sequential,
  ThisBuild,
} from 'tsbt';
import { Test, thisProject, version } from 'tsbt';
import type { State, Task, TaskContext, TaskKey } from 'tsbt';
import { update, WorkspacePlugin } from '../workspace/index.ts';
import { commandFor, scriptCommand, scriptNames } from './commands.ts';
import { readDeclarations, type Declared as DeclaredScripts } from './declarations.ts';
import { dependencyProducts, products, scriptHandlers, scriptOptions, type ClasspathEntry } from './keys.ts';
import { forgetBuilt } from './line-builds.ts';
import { isOwnScript, scriptsOf } from './manifest-scripts.ts';
import { loadNxTargets } from './nx-targets.ts';
import { rootBuildOf } from './root-build.ts';
import { scriptNamed, scriptPlanner as plannerKey } from './script-keys.ts';
import { runWholeScript, type RunScriptOptions } from './shell.ts';

export type { DeclaredScripts };
export { afterGenerators } from './generators.ts';
export * from './keys.ts';
export { hasScript, isPlainScript, reachedCommands, scriptCommands, scriptsCalled } from './manifest-scripts.ts';
export type { ReachedCommand, ScriptCall } from './manifest-scripts.ts';
export { packageVariables } from './package-variables.ts';
/** @internal */
export { isPlaceholder, reachesMembers, scriptText } from './manifest-scripts.ts';
/** @internal */
export { builtEntries, lacksEntry, rootBuildOf } from './root-build.ts';
/** @internal */
export type { Planner } from './planner.ts';
/** @internal */
export type { Step } from './shell.ts';
export type { RunScriptOptions } from './shell.ts';

/**
 * A script of the enclosing project as a task: once in a command, after what it depends on, and cached if its outputs
 * are declared. It does nothing if there is no such script, if that only fans out to members, or if it started this tsbt.
 */
export function scriptTask(name: string): Task<unknown> {
  const script = scriptNamed(name).key.optional;
  return dynamicTask({ project: thisProject }, ({ project }) =>
    isOwnScript(project, name) ? script : constant(undefined),
  );
}

/**
 * Runs a script of the task's project now, with its `pre` and `post` scripts, and says whether it did. It is neither
 * ordered nor cached, and is passed over in the same cases as {@link scriptTask}.
 */
export async function runScript(name: string, context: TaskContext, options: RunScriptOptions = {}): Promise<boolean> {
  return runWholeScript(name, context, options);
}

/** Loads the reader of what `turbo.json` and `scriptOptions` together say of each project's scripts. */
export async function scriptDeclarations(): Promise<(state: State) => DeclaredScripts> {
  return readDeclarations;
}

/** @internal The planner of the run, for the built-in plugins that stand in for steps of scripts. */
export const scriptPlanner = mapTask({ planner: plannerKey }, ({ planner }) => planner);

/** The value of `products` for a project that `built` makes. */
export function productsAfter(built: Task<unknown>): Task<readonly ClasspathEntry[]> {
  return mapTask({ built, project: thisProject, name, version }, ({ project, name, version }) => [
    { directory: project.directory, name, version, project: project.id },
  ]);
}

/** The key of a script, for a plugin that has the script wait for something. */
export const scriptKey = (name: string): TaskKey<unknown> => scriptNamed(name).key;

const ofDependencies = dependencyProducts.set(products.all({ projects: 'dependencies', transitive: false }));
const dependencyDefinitions = onDemand(inConfig(Compile, ofDependencies), inConfig(Test, ofDependencies));
const ownProducts = products.set(productsAfter(scriptNamed('build').key));
const passedOnProducts = products.set(productsAfter(dependencyProducts.in(Compile).dependsOn(update.in(ThisBuild))));
const builtByRoot = dynamicTask({ planner: scriptPlanner, project: thisProject }, ({ planner, project }) =>
  planner.producer.taskFor(project),
);
const rootsProducts = products.set(sequential(builtByRoot, products));

/** Runs the scripts of `package.json` as tasks. */
export const ScriptsPlugin = definePlugin({
  name: 'scripts',
  description: 'Runs the scripts of package.json.',
  requires: [WorkspacePlugin],
  trigger: 'allRequirements',
  globalSettings: [commands.append(scriptCommand), scriptOptions.set({}), scriptHandlers.set([])],
  buildSettings: [
    plannerKey.from(
      { scriptOptions },
      async (_, { state, report }) => {
        report({ status: 'fresh' });
        return new (await import('./planner.ts')).Planner(state);
      },
      { tags: { all: 0 }, readOnly: true },
    ),
  ],
  projectSettings(project, context) {
    loadNxTargets(context);
    const mayBeRoots = !project.isRoot && rootBuildOf(context.projects[0]!).hasOwnWork;
    return [
      Array.from(scriptsOf(project).keys(), (name) => scriptNamed(name).definition),
      dependencyDefinitions,
      isOwnScript(project, 'build') ? ownProducts : [passedOnProducts, mayBeRoots ? rootsProducts : []],
    ];
  },
  hooks(hooks) {
    hooks.resolveCommand.tap('scripts', commandFor);
    hooks.afterAttempt.tap('scripts', ({ state }) => forgetBuilt(state.invocation));
    hooks.commandNames.tap('scripts', (names, state) => [...names, ...scriptNames(state)]);
  },
});
