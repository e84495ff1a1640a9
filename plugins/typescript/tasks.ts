import { relative, resolve } from 'node:path';
import {
  Compile,
  dynamicTask,
  files,
  ifCustomized,
  inConfig,
  isInside,
  mapTask,
  name,
  NoConfiguration,
  ThisBuild,
} from 'tsbt';
import { onDemand, sequential, target, task, taskKey, Test, thisProject, version } from 'tsbt';
import type { Configuration, Contribution, Definitions, Project, Task } from 'tsbt';
import { dependencyProducts, products, productsAfter, scriptKey, scriptTask } from '../scripts/index.ts';
import type { ClasspathEntry } from '../scripts/index.ts';
import { update } from '../workspace/index.ts';
import { installedVersion } from './compiler/defaults.ts';
import { buildScriptOf } from './config/build-script.ts';
import { compilations, compile, compilerOptions, managedSources, sourceGenerators } from './keys.ts';
import { sourceManaged, sourceOverlay, sources, tsconfig, typescriptHome, typescriptVersion } from './keys.ts';
import { editorConfig, moduleFormat, outputTransformers, unmanagedSourceDirectories } from './keys.ts';
import type { Compilation, CompileResult, OutputTransformer, Overlay } from './keys.ts';
import { isForEditors, mayEmit } from './possible-outputs.ts';
import { mainSources, testSources } from './sources/definitions.ts';
import { activeTransformers, transformerDefinitions } from './transformer.ts';

// Each `import()` goes through the module loader again, which adds up over a thousand projects.
let planning: Promise<typeof import('./config/plan.ts')> | undefined;
let compiling: Promise<typeof import('./compiling.ts')> | undefined;
const planner = (): NonNullable<typeof planning> => (planning ??= import('./config/plan.ts'));
const compiler = (): NonNullable<typeof compiling> => (compiling ??= import('./compiling.ts'));

const looks = { tags: { all: 0 }, readOnly: true };
const settings = { tsconfig, compilerOptions, typescriptHome, typescriptVersion, installedVersion, moduleFormat };

/** The part of `sourceOverlay` that the compiler sees. */
const placedSources = taskKey<Overlay>('placedSources', 'The sources that are laid among the others.', {
  namespace: 'typescript',
});

type Dependencies = readonly (readonly ClasspathEntry[] | undefined)[];

/** What is laid among the sources of the dependencies that are imported as source. */
export function overlayOf(dependencies: Dependencies): Overlay {
  const overlay = {};
  for (const entries of dependencies) for (const entry of entries ?? []) Object.assign(overlay, entry.overlay);
  return overlay;
}

const orderOnly = (): Contribution => ({});

/** Of a dependency, only the files that the compiler reaches count, and the body names those as it finds them. */
export const narrow = {
  dependencies(dependencies: Dependencies): Contribution {
    const overlay = overlayOf(dependencies);
    return Object.keys(overlay).length > 0 ? { value: overlay } : {};
  },
  transformers: (all: readonly OutputTransformer[]): Contribution =>
    all.length > 0 ? { value: all.map(({ identity }) => identity) } : {},
  sourceManaged: orderOnly,
  target: orderOnly,
};

const inputs = { compilations, sources: files(sources), sourceManaged, target, dependencies: dependencyProducts };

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

/** @param built what must be there of the main code before the tests can be checked */
function checkTests(configuration: Configuration, built: Task<unknown>): Definitions {
  const [parent = Compile] = configuration.parents;
  const ofMain = { main: compilations.in(Compile), mainSources: sources.in(Compile), placed: placedSources.in(parent) };
  const checking = compile.from(
    { ...inputs, ...ofMain, built },
    async ({ dependencies, placed, ...values }, context) => {
      const inherited = { ...overlayOf(dependencies), ...placed };
      return (await compiler()).compileProject(configuration.name, { ...values, inherited }, context);
    },
    {
      tags: { all: 0 },
      cache: {
        mayWrite: isForEditors,
        narrow: {
          dependencies: narrow.dependencies,
          sourceManaged: orderOnly,
          target: orderOnly,
          built: orderOnly,
          main: orderOnly,
          mainSources: (value) => ({ value }),
          placed: (value) => ({ value }),
        },
      },
    },
  );
  return onDemand(inConfig(configuration, checking));
}

/** What a configuration of tests has besides `compilations` and `compile`. */
function testDefinitions(configuration: Configuration, folder: string): Definitions {
  const [parent = Compile] = configuration.parents;
  const placing = task(
    { compilations, sources, sourceManaged, main: compilations.in(Compile), inherited: placedSources.in(parent) },
    async ({ inherited, ...layout }, context) => {
      context.report({ status: 'fresh' });
      const { placeSources } = await import('./sources/placement.ts');
      return { ...inherited, ...Object.fromEntries(placeSources(layout, context)) };
    },
    looks,
  );
  return onDemand(
    inConfig(configuration, [
      testSources(folder),
      ifCustomized([sourceGenerators, managedSources], placedSources.set(placing)),
      sourceOverlay.set(
        mapTask({ inherited: sourceOverlay.in(parent), placedSources }, (both) => ({
          ...both.inherited,
          ...both.placedSources,
        })),
      ),
    ]),
  );
}

const tests = [
  onDemand(
    inConfig(
      Test,
      compilations.from(
        { ...settings, main: compilations.in(Compile) },
        async (values, context) => (await planner()).planCompilations(values, context),
        looks,
      ),
    ),
  ),
  testDefinitions(Test, 'test'),
];

/**
 * Gives a configuration what `Test` has for its sources: `compile`, which only checks, `sources` and generators. Its
 * files are those in its `unmanagedSourceDirectories`.
 */
export function testCompileSettings(configuration: Configuration): Definitions {
  const folder = (configuration.alias ?? configuration.name).toLowerCase();
  const planning = compilations.from(
    {
      ...settings,
      main: compilations.in(Compile),
      directories: unmanagedSourceDirectories,
      inherited: unmanagedSourceDirectories.in(configuration.parents[0] ?? Compile),
    },
    async ({ directories, inherited, ...values }, context) => {
      const { directory } = context.project;
      const chosen = [directories].flat().filter((each) => !inherited.includes(each));
      const own = { name: folder, folders: chosen.map((each) => relative(directory, resolve(directory, each))) };
      return (await planner()).planCompilations({ ...values, own }, context);
    },
    looks,
  );
  return [
    onDemand(
      inConfig(
        configuration,
        planning,
        dependencyProducts.set(products.all({ projects: 'dependencies', transitive: false })),
      ),
    ),
    testDefinitions(configuration, folder),
    checkTests(configuration, compile.in(Compile)),
  ];
}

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
export function definitionsFor(project: Project): Definitions {
  const isScripted = buildScriptOf(project).kind === 'other';
  const building = isScripted
    ? [builtByScript, generatedFirst, testsOfBundle[project.manifest?.['exports'] ? 1 : 0]]
    : builtByCompiler;
  return [main, tests, building, editing];
}
