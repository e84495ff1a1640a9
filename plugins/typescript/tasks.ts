import {
  Compile,
  constant,
  dynamicTask,
  ifCustomized,
  inConfig,
  mapTask,
  onDemand,
  target,
  task,
  Test,
  ThisBuild,
} from 'tsbt';
import type { DefinitionContext, Definitions, Project, Task } from 'tsbt';
import { afterGenerators, products, rootBuildOf, scriptKey, scriptTask } from '../scripts/index.ts';
import { update } from '../workspace/index.ts';
import { buildScriptOf } from './config/build-script.ts';
import {
  compilations,
  compile,
  editorConfig,
  managedSources,
  outputTransformers,
  sourceGenerators,
  sourceOverlay,
  sources,
  unmanagedSourceDirectories,
} from './keys.ts';
import type { Compilation, CompileResult } from './keys.ts';
import { mayEmit } from './possible-outputs.ts';
import { byRoot, compilerKeys, productsAfterRoot, productsBy, referencesCompiled } from './products.ts';
import { mainSources } from './sources/definitions.ts';
import { activeTransformers, transformerDefinitions } from './transformer.ts';
import { compiler, inputs, looks, narrow, overlayOf, placedSources, planner, settings } from './task-inputs.ts';
import { checkTests, tests } from './test-tasks.ts';

const compileFrom = (compilations: Task<readonly Compilation[]>): Task<CompileResult> =>
  task(
    { ...inputs, compilations, directories: unmanagedSourceDirectories, transformers: activeTransformers },
    async ({ dependencies, ...values }, context) =>
      (await compiler()).compileProject('main', { ...values, inherited: overlayOf(dependencies) }, context),
    { tags: { all: 0 }, cache: { incremental: true, narrow, mayWrite: mayEmit } },
  );
const compileMain = compileFrom(compilations);

const main = inConfig(Compile, [
  compilations.set(
    task(settings, async (values, context) => (await planner()).planCompilations(values, context), looks).dependsOn(
      update.in(ThisBuild),
    ),
  ),
  mainSources,
  transformerDefinitions,
  onDemand(
    placedSources.set({}),
    ifCustomized(compilerKeys, placedSources.set(mapTask({ compile }, (found) => found.compile.overlay ?? {}))),
    sourceOverlay.set(placedSources),
  ),
]);

const builtByCompiler: Definitions = [
  inConfig(Compile, [compile.set(compileMain)]),
  checkTests(Test, compile.in(Compile)),
];

const nothingWritten: CompileResult = { files: [], directories: [], outputsBySource: {} };
const unrewritten = task(
  { transformers: outputTransformers },
  ({ transformers }, { log, report }) => {
    report({ status: 'fresh' });
    if (transformers.length > 0)
      log.warn('outputTransformers has no effect here, since the build script runs tsc itself.');
  },
  looks,
);
const compiledInScript = mapTask({ built: scriptTask('build'), unrewritten }, () => nothingWritten);
const builtByScript = inConfig(Compile, [
  compile.set(
    dynamicTask({ compilations }, (found) =>
      found.compilations.some(({ isInScript }) => isInScript) ? compiledInScript : compileMain,
    ),
  ),
]);

const checkOnly = { noEmit: true, emitDeclarationOnly: null };
const checkMain = compileFrom(
  mapTask({ all: compilations }, ({ all }) =>
    all.map((each) => {
      const { emitDeclarationOnly: _, ...options } = each.options;
      return { ...each, options: { ...options, noEmit: true }, overrides: { ...each.overrides, ...checkOnly } };
    }),
  ),
);
const compiledAfterRoot = inConfig(Compile, [
  compile.set(
    dynamicTask({ byRoot }, ({ byRoot }) =>
      byRoot === 'compiled' ? constant(nothingWritten) : byRoot ? checkMain : compileMain,
    ),
  ),
]);
const afterRoot = { none: productsAfterRoot('none'), tsc: productsAfterRoot('tsc') };
const afterReferences = inConfig(Compile, [compile.set(compile.dependsOn(referencesCompiled))]);
const generatedByScripts = afterGenerators(compilations.in(Compile));
const build = scriptKey('build');
const generatedFirst = ifCustomized([sourceGenerators], build.set(build.dependsOn(managedSources.in(Compile))));
// Only a package with `exports` can import itself by name, and so need its own bundle.
const testsOfBundle = [
  checkTests(Test, compile.in(Compile)),
  checkTests(Test, products.dependsOn(compile.in(Compile))),
] as const;

const editing = onDemand(
  editorConfig.from(
    {
      main: compilations.in(Compile),
      tests: compilations.in(Test),
      target,
      sources: sources.in(Compile),
      generators: sourceGenerators.all({ configurations: [Compile, Test] }),
      directories: unmanagedSourceDirectories.in(Compile),
    },
    async ({ generators, directories, ...values }, context) => {
      const isNeeded = generators.flat().length + directories.length > 0;
      return (await import('./sources/editor.ts')).configureEditor({ ...values, isNeeded }, context);
    },
  ),
);

/** The tasks of one project. */
export function definitionsFor(project: Project, context: DefinitionContext): Definitions {
  const { kind } = buildScriptOf(project);
  const mayBeRoots = !project.isRoot && rootBuildOf(context.projects[0]!).hasOwnWork;
  const building =
    kind === 'other'
      ? [builtByScript, productsBy.other, generatedFirst, testsOfBundle[project.manifest?.['exports'] ? 1 : 0]]
      : [builtByCompiler, mayBeRoots ? [compiledAfterRoot, afterRoot[kind]] : productsBy[kind]];
  const usesBundle = project.dependencies.some((each) => buildScriptOf(each.project).kind === 'other');
  return [main, generatedByScripts(project, context), tests, building, usesBundle ? afterReferences : [], editing];
}
