import { Compile, constant, dependenciesOf, dynamicTask, ifCustomized, isInside, mapTask, name, parallel } from 'tsbt';
import { sequential, task, ThisBuild, thisProject, version, type Definitions, type Project, type Task } from 'tsbt';
import { recordedOutputs } from '../cache/index.ts';
import { builtEntries, dependencyProducts, lacksEntry, products, productsAfter } from '../scripts/index.ts';
import { scriptPlanner, scriptTask, type ClasspathEntry } from '../scripts/index.ts';
import { update } from '../workspace/index.ts';
import { buildScriptOf } from './config/build-script.ts';
import {
  compilations,
  compile,
  compilerOptions,
  managedSources,
  outputTransformers,
  sourceGenerators,
} from './keys.ts';
import { sources, tsconfig, unmanagedSourceDirectories, unmanagedSources, type Compilation } from './keys.ts';
import { isInSolution } from './config/solution.ts';
import { looks } from './task-inputs.ts';

/** A build that sets one of these has asked for the compiler, whatever the scripts do. */
export const compilerKeys = [
  sourceGenerators,
  managedSources,
  unmanagedSourceDirectories,
  unmanagedSources,
  sources,
  outputTransformers,
  compilerOptions,
  tsconfig,
];

/** Whether a run of the compiler writes anything. */
export const writes = ({ sources, options }: Compilation): boolean => sources.length > 0 && options['noEmit'] !== true;

const [compiled, planned, nothing] = [compile.in(Compile), compilations.in(Compile), constant(undefined)];

function isImportedAsSource({ manifest }: Project): boolean {
  return /(?<!\.d)\.(?:[cm]?ts|tsx)"/.test(
    JSON.stringify([manifest?.['main'], manifest?.['types'], manifest?.['exports']]),
  );
}

const compiledProducts = mapTask(
  { compiled, project: thisProject, name, version },
  ({ compiled, project, name, version }): readonly ClasspathEntry[] => {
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
const uncompiledProducts = productsAfter(dependencyProducts.in(Compile).dependsOn(update.in(ThisBuild)));

/** Whether the compiler writes what a project's manifest names, or with nothing named, anything apart from the sources. */
function makesEntries(project: Project, all: readonly Compilation[]): boolean {
  const entries = builtEntries(project);
  const folders = all
    .filter(writes)
    .flatMap(({ options }) => [options['outDir'] ?? '', options['declarationDir'] ?? []].flat());
  const holds = (folder: unknown): boolean =>
    entries.length === 0
      ? folder !== ''
      : entries.some((entry) => isInside(String(folder) || project.directory, entry));
  return folders.some(holds);
}

const needed = dependencyProducts.in(Compile);
const unscriptedProducts = dynamicTask({ planned, needed, project: thisProject }, ({ planned, project }) =>
  makesEntries(project, planned) ? compiledProducts : uncompiledProducts,
);

/** Whether `compile` has written output here before, and so has a part in what the project builds. */
const hasCompiled = task(
  {},
  async (_, { state, project, report }) => {
    report({ status: 'fresh' });
    return (await recordedOutputs(state.build, project, 'compile')).length > 0;
  },
  looks,
);

const compiledIfWriting = dynamicTask({ planned }, ({ planned }): Task<unknown> | typeof nothing =>
  planned.some(writes) ? compiled : nothing,
);
const compiledThenBuilt = sequential(compiledIfWriting, scriptTask('build'));
const compiledIfLacking = dynamicTask({ project: thisProject }, ({ project }) =>
  lacksEntry(project) ? compiledIfWriting : nothing,
);

/** The `products` by the kind of a project's `build` script. They make no check that the script does not. */
export const productsBy = {
  tsc: products.set(compiledProducts),
  none: [products.set(unscriptedProducts), ifCustomized(compilerKeys, products.set(compiledProducts))],
  other: [
    products.set(
      productsAfter(
        dynamicTask({ hasCompiled }, ({ hasCompiled }) =>
          hasCompiled ? compiledThenBuilt : sequential(scriptTask('build'), compiledIfLacking),
        ),
      ),
    ),
    ifCustomized(compilerKeys, products.set(productsAfter(compiledThenBuilt))),
  ],
} satisfies Record<string, Definitions>;

/** Runs the root's `build` script if the project waits for that, and says what the script has done to the project. */
export const byRoot: Task<'compiled' | 'built' | undefined> = dynamicTask(
  { planner: scriptPlanner, project: thisProject },
  ({ planner, project }) =>
    task(
      { root: planner.producer.taskFor(project), hasCompiled },
      ({ root, hasCompiled }, { state, report }) => {
        report({ status: 'fresh' });
        if (root === 'built' && buildScriptOf(project).kind === 'tsc') return 'compiled';
        if (!root || (root === 'ran' && lacksEntry(project))) return undefined;
        if (isInSolution(project, state.build)) return 'compiled';
        const isBuilt = buildScriptOf(project).kind === 'none' && builtEntries(project).length > 0 && !hasCompiled;
        return isBuilt || root === 'built' ? 'built' : undefined;
      },
      looks,
    ),
);

/** The `products` of a member whose output the root's `build` script may make. */
export const productsAfterRoot = (kind: 'none' | 'tsc'): Definitions =>
  products.set(
    dynamicTask({ byRoot }, ({ byRoot }) =>
      byRoot ? uncompiledProducts : kind === 'tsc' ? compiledProducts : unscriptedProducts,
    ),
  );

/** Compiles the bundled projects that this one references, since it reads the declarations that the compiler writes there. */
export const referencesCompiled = dynamicTask({ planned, project: thisProject }, ({ planned, project }) => {
  const references = planned.flatMap((each) => each.references);
  const bundled = dependenciesOf(project, { configuration: Compile, transitive: false })
    .map((each) => each.project)
    .filter(
      (each) => buildScriptOf(each).kind === 'other' && references.some((file) => isInside(each.directory, file)),
    );
  return parallel(
    bundled.map((each) =>
      dynamicTask({ theirs: compilations.in(each, Compile).optional }, ({ theirs }): Task<unknown> | typeof nothing =>
        theirs?.some(writes) ? compile.in(each, Compile) : nothing,
      ),
    ),
  );
});
