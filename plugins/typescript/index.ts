import { definePlugin, type Run } from 'tsbt';
import { targetFolders } from '../clean/index.ts';
import { scriptHandlers, scriptsCalled, ScriptsPlugin, type ScriptHandler } from '../scripts/index.ts';
import { WorkspacePlugin } from '../workspace/index.ts';
import { projectDefaults, versionDefaults } from './compiler/defaults.ts';
import { readTscCall } from './config/tsc-call.ts';
import { compilerOptions, excludeFilter, includeFilter, managedSources, outputTransformers } from './keys.ts';
import { sourceGenerators, tsconfig, typescriptHome, unmanagedSourceDirectories } from './keys.ts';
import { definitionsFor } from './tasks.ts';
import { activeTransformers } from './transformer.ts';

export * from './keys.ts';
export { generatedFiles } from './sources/definitions.ts';
export { fileFilter, pathList, type FileFilters } from './sources/filters.ts';
export { overlayOptions, quickOverlayOptions, type OverlayOptions } from './overlay/task.ts';
export { testCompileSettings } from './test-tasks.ts';
export { outputTransformer } from './transformer.ts';

/** @internal */
export { isInSolution } from './config/solution.ts';
/** @internal */
export { buildScriptOf, removes } from './config/build-script.ts';
/** @internal */
export { compilerKeys, writes } from './products.ts';

/** A task's context has its run's signal, and nothing else of the run. */
const runs = new WeakMap<AbortSignal, Run>();

const takeOverTsc: ScriptHandler = async (script) => {
  // In `pnpm tsc`, a script of that name outranks the program.
  const calls = script.commands.map((words) => (scriptsCalled(script.project, words) ? undefined : readTscCall(words)));
  if (!script.project.hasPlugin(TypeScriptPlugin) || !calls.every((call) => call !== undefined)) return undefined;
  return (await import('./tsc-script.ts')).standInFor(script, calls, runs);
};

/** Compiles TypeScript, with the project's own compiler kept resident. */
export const TypeScriptPlugin = definePlugin({
  name: 'typescript',
  description: 'Compiles TypeScript.',
  requires: [WorkspacePlugin, ScriptsPlugin],
  trigger: 'allRequirements',
  globalSettings: (context) => [
    versionDefaults(context),
    compilerOptions.set({}),
    tsconfig.set(undefined),
    typescriptHome.set(undefined),
    sourceGenerators.set([]),
    managedSources.set([]),
    unmanagedSourceDirectories.set([]),
    includeFilter.set(['*']),
    excludeFilter.set([]),
    outputTransformers.set([]),
    activeTransformers.set([]),
    scriptHandlers.append(takeOverTsc),
    targetFolders.append('src_managed'),
  ],
  projectSettings: (project, context) => [projectDefaults(project), definitionsFor(project, context)],
  hooks(hooks) {
    hooks.beforeRun.tap('typescript', (run) => void runs.set(run.signal, run));
  },
});
