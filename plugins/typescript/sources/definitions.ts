import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { BuildError, isGlob, onDemand, setting, taskKey, ThisBuild } from 'tsbt';
import {
  Compile,
  constant,
  dynamicTask,
  files,
  ifCustomized,
  mapTask,
  parallel,
  target,
  task,
  thisProject,
} from 'tsbt';
import type { Definitions, Setting, Task } from 'tsbt';
import { declaredFormat } from '../compiler/defaults.ts';
import { update } from '../../workspace/index.ts';
import { excludeFilter, includeFilter, managedSources, sourceGenerators, sourceManaged, sources } from '../keys.ts';
import { compilations, sourceRoot, unmanagedSourceDirectories, unmanagedSources, type Compilation } from '../keys.ts';

const selection = (): Promise<typeof import('./selection.ts')> => import('./selection.ts');

/** The hand-written sources of some compilations. */
export const sourcesOf = (all: readonly Compilation[]): string[] => [...new Set(all.flatMap((each) => each.sources))];

/** The paths that generators have given, once it is sure that each gave paths and wrote the files. */
function checkGenerated(key: string, values: readonly unknown[], directory: string): string[] {
  return values.flatMap((value, index) => {
    const which = values.length > 1 ? `Task ${index + 1} of ${key}` : `The task in ${key}`;
    const paths = [value].flat();
    if (!paths.every((path) => typeof path === 'string')) {
      throw new BuildError(`${which} gave ${JSON.stringify(value) ?? 'nothing'}.`, {
        hint: 'A generator returns the paths of the files that it has written, as a list.',
      });
    }
    const missing = paths.find((path) => !isGlob(path) && !existsSync(resolve(directory, path)));
    if (missing !== undefined) throw new BuildError(`${which} gave ${missing}, but there is no such file.`);
    return paths;
  });
}

/** Runs generators, and lists the files that they give. `key` is what an error calls the list. */
export function generatedFiles(key: string, generators: readonly Task<readonly string[]>[]): Task<string[]> {
  const made = parallel(generators).dependsOn(update.in(ThisBuild));
  return files(
    mapTask({ made, project: thisProject }, ({ made, project }) => checkGenerated(key, made, project.directory)),
  );
}

const surroundings = taskKey<void>(
  'managedSurroundings',
  "Gives generated sources the project's module format and options.",
  {
    namespace: 'typescript',
  },
);

const surrounding = surroundings.from(
  {
    target,
    format: setting({ project: thisProject }, ({ project }) => declaredFormat(project)),
    tsconfig: mapTask({ compilations }, (found) => found.compilations[0]?.tsconfig),
  },
  async (values, context) => (await import('./editor.ts')).writeSurroundings(values, context),
  { tags: { all: 0 }, cache: {} },
);

const generating = managedSources.set(
  dynamicTask({ generators: sourceGenerators }, ({ generators }) =>
    generators.length === 0
      ? mapTask({}, (): string[] => [])
      : generatedFiles('sourceGenerators', generators).dependsOn(surroundings.in(Compile)),
  ),
);

const selecting = (directories: Setting<readonly string[]>, inherited: Setting<readonly string[]>): Definitions =>
  unmanagedSources.set(
    task(
      {
        usual: unmanagedSources,
        compilations,
        directories,
        inherited,
        include: includeFilter.in(unmanagedSources),
        exclude: excludeFilter.in(unmanagedSources),
      },
      async (values, context) => (await selection()).selectSources(values, context),
      { tags: { all: 0 }, readOnly: true },
    ),
  );

// A definition that is made on demand counts as a default, and so not as a build's own choice of sources.
const together = onDemand(
  sources.set(
    mapTask({ unmanagedSources, managedSources }, (found) => [
      ...new Set([...found.unmanagedSources, ...found.managedSources]),
    ]),
  ),
);

const rootFrom = (main: Task<readonly Compilation[]> | Setting<undefined>): Definitions =>
  onDemand(
    sourceRoot.from(
      { compilations, main },
      async (layout, { project, report }) => {
        report({ status: 'fresh' });
        return (await import('./placement.ts')).rootOf(layout, project.directory);
      },
      { tags: { all: 0 }, readOnly: true },
    ),
  );

const filters = [unmanagedSourceDirectories, includeFilter, excludeFilter];
const managedIn = (folder: string): Definitions =>
  sourceManaged.from({ target }, ({ target }) => join(target, 'src_managed', folder));

/** The sources of `Compile`. */
export const mainSources: Definitions = [
  managedIn('main'),
  rootFrom(constant(undefined)),
  onDemand(unmanagedSources.set(mapTask({ compilations }, (found) => sourcesOf(found.compilations)))),
  ifCustomized(filters, selecting(unmanagedSourceDirectories, constant([]))),
  ifCustomized([sourceGenerators, managedSources], surrounding),
  ifCustomized([sourceGenerators], generating),
  together,
];

/** The sources of a configuration of tests, whose generated ones go into `folder` of `src_managed`. */
export const testSources = (folder: string): Definitions => [
  managedIn(folder),
  rootFrom(compilations.in(Compile)),
  unmanagedSources.set(
    mapTask({ compilations, main: compilations.in(Compile) }, (found) => {
      const taken = new Set(sourcesOf(found.main));
      return sourcesOf(found.compilations).filter((path) => !taken.has(path));
    }),
  ),
  ifCustomized(filters, selecting(unmanagedSourceDirectories, unmanagedSourceDirectories.in(Compile))),
  // Those of the main code are not inherited: they have run for it already.
  ifCustomized([sourceGenerators, managedSources], sourceGenerators.set([]), generating),
  together,
];
