import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { baseDirectory, Compile, constant, dynamicTask, files, ifCustomized, inConfig, mapTask, onDemand } from 'tsbt';
import {
  sequential,
  target,
  task,
  Test,
  thisProject,
  type Configuration,
  type Definitions,
  type Project,
  type Task,
} from 'tsbt';
import { products } from '../scripts/index.ts';
import {
  buildScriptOf,
  compilations,
  compile,
  excludeFilter,
  generatedFiles,
  includeFilter,
} from '../typescript/index.ts';
import { sourceOverlay, sourceRoot, type Compilation, type Overlay } from '../typescript/index.ts';
import { copyResources, managedResources, resourceGenerators, resourceManaged, resourceOutput } from './keys.ts';
import { resources, unmanagedResourceDirectories, unmanagedResources } from './keys.ts';

/** The default of `unmanagedResourceDirectories`. */
export const mainFolder = 'src/main/resources';

const layout = (): Promise<typeof import('./layout.ts')> => import('./layout.ts');
const looks = { tags: { all: 0 }, readOnly: true };

/** A file that is there while a project has copies, so that those are deleted when the last resource is. */
const markIn = (target: string, folder: string): string => join(target, 'resources', `${folder}.copied`);

const named = task(
  { resources, directories: unmanagedResourceDirectories, managed: resourceManaged },
  async (values, context) => (await layout()).nameResources(values, context),
  looks,
);

/** What every configuration has. */
function common(folder: string): Definitions {
  const plan = task(
    { named, output: resourceOutput, compiled: compile.in(Compile), root: sourceRoot.in(Compile) },
    async (values, context) => (await layout()).planCopies(values, context),
    looks,
  );
  const originals = mapTask({ plan }, ({ plan }) => plan.map(([source]) => source));
  return [
    resourceManaged.from({ target }, ({ target }) => join(target, 'resource_managed', folder)),
    unmanagedResources.from(
      {
        directories: unmanagedResourceDirectories,
        include: includeFilter.in(unmanagedResources),
        exclude: excludeFilter.in(unmanagedResources),
        compilations: compilations.in(Compile),
        root: sourceRoot.in(Compile),
      },
      async (values, context) => (await layout()).listResources(values, context),
      looks,
    ),
    ifCustomized(
      [resourceGenerators, managedResources],
      managedResources.set(
        dynamicTask({ generators: resourceGenerators }, ({ generators }) =>
          generatedFiles('resourceGenerators', generators),
        ),
      ),
    ),
    resources.set(
      mapTask({ unmanagedResources, managedResources }, (found) => [
        ...new Set([...found.unmanagedResources, ...found.managedResources]),
      ]),
    ),
    copyResources.from(
      { plan, originals: files(originals), target },
      async ({ plan, target }, context) => (await import('./copying.ts')).copy(plan, markIn(target, folder), context),
      {
        cache: {
          incremental: true,
          mayWrite: (path, { plan, target }) =>
            path === markIn(target, folder) || plan.some(([, copy]) => copy === path),
        },
      },
    ),
  ];
}

const customizable = [
  unmanagedResourceDirectories,
  resourceGenerators,
  unmanagedResources,
  managedResources,
  resources,
  copyResources,
];
const nothing = constant({});

/** Lays the resources over some folders, in a project that has any. */
function overlaying(usualFolder: string, roots: Task<readonly string[]>): Definitions {
  const laid = dynamicTask({ named }, ({ named }) =>
    named.length === 0
      ? nothing
      : mapTask({ roots }, ({ roots }): Overlay => {
          const places = roots.flatMap((root) => named.map(([file, name]) => [join(root, name), file] as const));
          return Object.fromEntries(places.filter(([place, file]) => place !== file));
        }),
  );
  const ifPresent = dynamicTask({ baseDirectory }, ({ baseDirectory }) =>
    existsSync(join(baseDirectory, usualFolder)) ? laid : nothing,
  );
  const adding = (added: Task<Overlay>): Definitions =>
    sourceOverlay.set(mapTask({ sourceOverlay, added }, (both) => ({ ...both.sourceOverlay, ...both.added })));
  return [adding(ifPresent), ifCustomized(customizable, adding(laid))];
}

/**
 * Gives a configuration of tests its resources, from `src/<name>/resources`. It follows `testCompileSettings`. While
 * tests run, these lie over the tests' folder and over that of the main code.
 */
export function testResourceSettings(configuration: Configuration): Definitions {
  const folder = (configuration.alias ?? configuration.name).toLowerCase();
  const usualFolder = `src/${folder}/resources`;
  const roots = mapTask({ own: sourceRoot, main: sourceRoot.in(Compile) }, ({ own, main }) => [own, main]);
  return onDemand(
    inConfig(configuration, [
      unmanagedResourceDirectories.set([usualFolder]),
      ifCustomized([resourceGenerators], resourceGenerators.set([])),
      resourceOutput.set(mapTask({ target }, ({ target }) => join(target, 'resources', folder))),
      common(folder),
      overlaying(usualFolder, roots),
    ]),
  );
}

const main = onDemand(
  inConfig(Compile, [
    resourceOutput.from(
      { compilations, compiled: compile, root: sourceRoot },
      async (values, context) => (await layout()).outputFolder(values, context),
      looks,
    ),
    common('main'),
    overlaying(
      mainFolder,
      mapTask({ sourceRoot }, (found) => [found.sourceRoot]),
    ),
  ]),
);

/** The values of `compilations` under which a project had no resources. There is a new one when `src/main` changes. */
const withoutResources = new WeakSet<readonly Compilation[]>();
const copying = copyResources.in(Compile);

const hasSigns = ({ directory }: Project, target: string): boolean =>
  [join(directory, mainFolder), markIn(target, 'main')].some((path) => existsSync(path));

const copyingIfAny = dynamicTask({ plan: compilations.in(Compile), project: thisProject, target }, (found) => {
  if (withoutResources.has(found.plan)) return nothing;
  if (hasSigns(found.project, found.target)) return copying;
  withoutResources.add(found.plan);
  return nothing;
});

/** For a project whose `tsconfig` may be unreadable until its own script has run. */
const copyingIfSeen = dynamicTask({ project: thisProject, target }, ({ project, target }) =>
  hasSigns(project, target) ? copying : nothing,
);

// Last, since a build script may empty the output folder.
const followedBy = (step: Task<unknown>): Definitions => products.set(sequential(products, step, products));

const definitionsWith = (step: Task<unknown>): Definitions => [
  main,
  testResourceSettings(Test),
  followedBy(step),
  ifCustomized(customizable, followedBy(copying)),
];
const [ofCompiled, ofScripted] = [definitionsWith(copyingIfAny), definitionsWith(copyingIfSeen)];

/** The definitions of a project. */
export const projectDefinitions = (project: Project): Definitions =>
  buildScriptOf(project).kind === 'other' ? ofScripted : ofCompiled;
