import { relative, resolve } from 'node:path';
import { Compile, ifCustomized, inConfig, mapTask, onDemand, task, Test } from 'tsbt';
import type { Configuration, Definitions, Task } from 'tsbt';
import { dependencyProducts, products } from '../scripts/index.ts';
import {
  compilations,
  compile,
  managedSources,
  sourceGenerators,
  sourceManaged,
  sourceOverlay,
  sources,
  unmanagedSourceDirectories,
} from './keys.ts';
import { isForEditors } from './possible-outputs.ts';
import { testSources } from './sources/definitions.ts';
import {
  compiler,
  inputs,
  looks,
  narrow,
  orderOnly,
  overlayOf,
  placedSources,
  planner,
  settings,
} from './task-inputs.ts';

/**
 * Defines `compile` in a configuration of tests, where it only checks.
 * @param built what must be there of the main code first
 */
export function checkTests(configuration: Configuration, built: Task<unknown>): Definitions {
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

/** What every project has in `Test`, besides `compile`. */
export const tests: Definitions = [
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
