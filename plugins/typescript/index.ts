import { join } from 'node:path';
import {
  Compile,
  constant,
  definePlugin,
  dynamicTask,
  files,
  inConfig,
  mapTask,
  NoConfiguration,
  parallel,
} from 'tsbt';
import { sequential, target, task, Test, type Definitions, type Task } from 'tsbt';
import { targetFolders } from '../clean/index.ts';
import { products, scriptHandlers, ScriptsPlugin, scriptTask, type ScriptHandler } from '../scripts/index.ts';
import { update, WorkspacePlugin } from '../workspace/index.ts';
import { installedVersion, projectDefaults, versionDefaults } from './compiler/defaults.ts';
import { buildScriptOf } from './config/build-script.ts';
import { readTscCall } from './config/tsc-call.ts';
import { compilations, compile, compilerOptions, managedSources, sourceGenerators, sourceManaged } from './keys.ts';
import {
  sources,
  tsconfig,
  typescriptHome,
  typescriptVersion,
  unmanagedSources,
  type Compilation,
  type CompileResult,
} from './keys.ts';

export * from './keys.ts';

// Each `import()` goes through the module loader again, which adds up over a thousand projects.
let planning: Promise<typeof import('./config/plan.ts')> | undefined;
let compiling: Promise<typeof import('./compiling.ts')> | undefined;
const planner = (): NonNullable<typeof planning> => (planning ??= import('./config/plan.ts'));
const compiler = (): NonNullable<typeof compiling> => (compiling ??= import('./compiling.ts'));

const looks = { tags: { all: 0 }, readOnly: true };
const settings = { tsconfig, compilerOptions, typescriptHome, typescriptVersion, installedVersion };
const sourcesOf = (all: readonly Compilation[]): string[] => [...new Set(all.flatMap((each) => each.sources))];
const none = constant<string[]>([]);

const shared: Definitions = [
  managedSources.set(
    dynamicTask({ generators: sourceGenerators }, ({ generators }) =>
      generators.length === 0
        ? none
        : files(mapTask({ made: parallel(generators).dependsOn(update) }, ({ made }) => made.flat())),
    ),
  ),
  sources.set(
    mapTask({ unmanagedSources, managedSources }, (found) => [
      ...new Set([...found.unmanagedSources, ...found.managedSources]),
    ]),
  ),
];

const inputs = {
  compilations,
  sources: files(sources),
  unmanaged: unmanagedSources,
  sourceManaged,
  dependencies: products.all({ projects: 'dependencies', transitive: false }),
};
// Of a dependency, only the files that the compiler reaches count, and the body names those as it finds them.
const orderOnly = (): object => ({});
const narrow = { dependencies: orderOnly, unmanaged: orderOnly, sourceManaged: orderOnly };

const compileMain = task(
  inputs,
  async (values, context) => (await compiler()).compileProject('main', values, context),
  {
    tags: { all: 0 },
    cache: { incremental: true, narrow },
  },
);

const main = inConfig(Compile, [
  sourceManaged.from({ target }, ({ target }) => join(target, 'src_managed', 'main')),
  compilations.set(
    task(settings, async (values, context) => (await planner()).planCompilations(values, context), looks).dependsOn(
      update,
    ),
  ),
  unmanagedSources.set(mapTask({ compilations }, (found) => sourcesOf(found.compilations))),
  shared,
]);

const ofMain = {
  managed: files(managedSources.in(Compile)),
  mainManaged: sourceManaged.in(Compile),
  mainCompilations: compilations.in(Compile),
};

/** @param built what must be there of the main code before its tests can be checked */
const compileTests = (built: Task<unknown>): Definitions =>
  inConfig(Test, [
    compile.from(
      { ...inputs, ...ofMain, built },
      async ({ managed, mainManaged, mainCompilations, ...values }, context) => {
        const main = { managed, sourceManaged: mainManaged, compilations: mainCompilations };
        return (await compiler()).compileProject('test', { ...values, main }, context);
      },
      { tags: { all: 0 }, cache: { narrow: { ...narrow, built: orderOnly, mainCompilations: orderOnly } } },
    ),
  ]);

const tests = inConfig(Test, [
  sourceManaged.from({ target }, ({ target }) => join(target, 'src_managed', 'test')),
  // Those of the main code are not inherited: they have run for it already.
  sourceGenerators.set([]),
  compilations.from(
    { ...settings, main: compilations.in(Compile) },
    async (values, context) => (await planner()).planCompilations(values, context),
    looks,
  ),
  unmanagedSources.set(
    mapTask({ compilations, main: compilations.in(Compile) }, (found) => {
      const taken = new Set(sourcesOf(found.main));
      return sourcesOf(found.compilations).filter((path) => !taken.has(path));
    }),
  ),
  shared,
]);

const builtByCompiler: Definitions = [
  inConfig(Compile, [compile.set(compileMain)]),
  products.set(compile.in(Compile)),
  compileTests(compile.in(Compile)),
];

const nothingWritten: CompileResult = { files: [], directories: [], outputsBySource: {} };
const writes = ({ sources, options }: Compilation): boolean => sources.length > 0 && options['noEmit'] !== true;
const builtByScript: Definitions = inConfig(Compile, [
  compile.set(
    dynamicTask({ compilations }, (found) =>
      found.compilations.some(({ isInScript }) => isInScript)
        ? mapTask({ built: scriptTask('build') }, () => nothingWritten)
        : compileMain,
    ),
  ),
  products
    .in(NoConfiguration)
    .set(
      dynamicTask({ compilations }, (found) =>
        found.compilations.some(writes) ? sequential(compile, scriptTask('build')) : scriptTask('build'),
      ),
    ),
]);
// Only a package with `exports` can import itself by name, and so need its own bundle.
const testsOfBundle = [
  compileTests(compile.in(Compile)),
  compileTests(products.dependsOn(compile.in(Compile))),
] as const;

const takeOverTsc: ScriptHandler = async ({ project, name, commands }) => {
  const calls = commands.map(readTscCall);
  if (!project.hasPlugin(TypeScriptPlugin) || !calls.every((call) => call !== undefined)) return undefined;
  return (await import('./tsc-script.ts')).standInFor(calls, project, name, commands);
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
    scriptHandlers.append(takeOverTsc),
    targetFolders.append('src_managed'),
  ],
  projectSettings: (project) => [
    projectDefaults(project),
    main,
    tests,
    buildScriptOf(project).kind === 'other'
      ? [builtByScript, testsOfBundle[project.manifest?.['exports'] ? 1 : 0]]
      : builtByCompiler,
  ],
});
