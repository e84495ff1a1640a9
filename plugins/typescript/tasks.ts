import {
  Compile,
  dynamicTask,
  ifCustomized,
  inConfig,
  isInside,
  mapTask,
  name,
  NoConfiguration,
  onDemand,
  sequential,
  target,
  task,
  Test,
  ThisBuild,
  thisProject,
  version,
} from 'tsbt';
import type { DefinitionContext, Definitions, Project } from 'tsbt';
import {
  afterGenerators,
  products,
  productsAfter,
  scriptKey,
  scriptTask,
  type ClasspathEntry,
} from '../scripts/index.ts';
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
import { mainSources } from './sources/definitions.ts';
import { activeTransformers, transformerDefinitions } from './transformer.ts';
import { compiler, inputs, looks, narrow, overlayOf, placedSources, planner, settings } from './task-inputs.ts';
import { checkTests, tests } from './test-tasks.ts';

const compileMain = task(
  { ...inputs, directories: unmanagedSourceDirectories, transformers: activeTransformers },
  async ({ dependencies, ...values }, context) =>
    (await compiler()).compileProject('main', { ...values, inherited: overlayOf(dependencies) }, context),
  { tags: { all: 0 }, cache: { incremental: true, narrow, mayWrite: mayEmit } },
);

const main = inConfig(Compile, [
  compilations.set(
    task(settings, async (values, context) => (await planner()).planCompilations(values, context), looks).dependsOn(
      update.in(ThisBuild),
    ),
  ),
  mainSources,
  transformerDefinitions,
  onDemand(
    placedSources.set(mapTask({ compile }, (found) => found.compile.overlay ?? {})),
    sourceOverlay.set(placedSources),
  ),
]);

function isImportedAsSource({ manifest }: Project): boolean {
  return /(?<!\.d)\.(?:[cm]?ts|tsx)"/.test(
    JSON.stringify([manifest?.['main'], manifest?.['types'], manifest?.['exports']]),
  );
}

const compiledProducts = mapTask(
  { compiled: compile.in(Compile), project: thisProject, name, version },
  ({ compiled, project, name, version }): ClasspathEntry[] => {
    const { directory, id } = project;
    const entry = { directory, name, version, project: id, outputs: compiled.directories };
    if (!compiled.overlay) return [entry];
    // Its declarations may lead on to a dependency's sources.
    const seen = Object.entries(compiled.overlay).filter(
      ([place]) => !isInside(directory, place) || isImportedAsSource(project),
    );
    return [seen.length > 0 ? { ...entry, overlay: Object.fromEntries(seen) } : entry];
  },
);

const builtByCompiler: Definitions = [
  inConfig(Compile, [compile.set(compileMain)]),
  products.set(compiledProducts),
  checkTests(Test, compile.in(Compile)),
];

const nothingWritten: CompileResult = { files: [], directories: [], outputsBySource: {} };
const writes = ({ sources, options }: Compilation): boolean => sources.length > 0 && options['noEmit'] !== true;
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
const builtByScript: Definitions = [
  inConfig(Compile, [
    compile.set(
      dynamicTask({ compilations }, (found) =>
        found.compilations.some(({ isInScript }) => isInScript) ? compiledInScript : compileMain,
      ),
    ),
    products
      .in(NoConfiguration)
      .set(
        productsAfter(
          dynamicTask({ compilations }, (found) =>
            found.compilations.some(writes) ? sequential(compile, scriptTask('build')) : scriptTask('build'),
          ),
        ),
      ),
  ]),
];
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
  const isScripted = buildScriptOf(project).kind === 'other';
  const building = isScripted
    ? [builtByScript, generatedFirst, testsOfBundle[project.manifest?.['exports'] ? 1 : 0]]
    : builtByCompiler;
  return [main, generatedByScripts(project, context), tests, building, editing];
}
