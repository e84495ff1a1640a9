import {
  Compile,
  definePlugin,
  dynamicTask,
  ifCustomized,
  inConfig,
  mapTask,
  onDemand,
  parallel,
  Runtime,
  ThisBuild,
} from 'tsbt';
import { task, Test, type Configuration, type Definitions, type Run, type Task } from 'tsbt';
import { dependencyProducts, products, ScriptsPlugin } from '../scripts/index.ts';
import { update } from '../workspace/index.ts';
import { dependencyClasspath, exportToInternal, externalDependencyClasspath, fullClasspath } from './keys.ts';
import { internalDependencyClasspath, trackInternalDependencies, type Classpath } from './keys.ts';

export * from './keys.ts';

const looks = { tags: { all: 0 }, readOnly: true };
const runs = new WeakMap<AbortSignal, Run>();

/** The products of a configuration's dependencies, each made or taken as it is. */
function trackedProducts(configuration: Configuration, reach: 'direct' | 'all'): Task<Classpath[]> {
  const steps = task(
    {
      level: trackInternalDependencies,
      exported: exportToInternal.all({ projects: 'dependencies', transitive: false }),
    },
    async ({ level }, context) => {
      const request = { configuration, reach, level, run: runs.get(context.signal) };
      return (await import('./tracking.ts')).planProducts(request, context);
    },
    looks,
  );
  return dynamicTask({ steps }, ({ steps }) => parallel(steps)).dependsOn(update.in(ThisBuild));
}

/** Gives a configuration its classpaths. `Compile`, `Runtime` and `Test` have them already. */
export function classpathSettings(configuration: Configuration): Definitions {
  const installed = task(
    {},
    async (_, context) => (await import('./packages.ts')).installedPackages(configuration, context),
    looks,
  );
  const joined = (first: Task<Classpath>, second: Task<Classpath>): Task<Classpath> =>
    mapTask({ first, second }, (both) => [...both.first, ...both.second]);
  return onDemand(
    inConfig(configuration, [
      internalDependencyClasspath.set(mapTask({ all: trackedProducts(configuration, 'all') }, ({ all }) => all.flat())),
      externalDependencyClasspath.set(installed.dependsOn(update.in(ThisBuild))),
      dependencyClasspath.set(joined(internalDependencyClasspath, externalDependencyClasspath)),
      fullClasspath.set(joined(products, dependencyClasspath)),
    ]),
  );
}

const tracking = ifCustomized(
  [trackInternalDependencies, exportToInternal],
  [Compile, Test].map((each) => inConfig(each, dependencyProducts.set(trackedProducts(each, 'direct')))),
);

/** Lists the packages that a project needs, and lets a build leave its dependencies unbuilt. */
export const ClasspathPlugin = definePlugin({
  name: 'classpath',
  description: 'Lists the packages that a project needs, and decides when those of the build are built.',
  requires: [ScriptsPlugin],
  trigger: 'allRequirements',
  globalSettings: [trackInternalDependencies.set('always'), exportToInternal.set('always')],
  projectSettings: [[Compile, Runtime, Test].map(classpathSettings), tracking],
  hooks(hooks) {
    hooks.beforeRun.tap('classpath', (run) => void runs.set(run.signal, run));
  },
});
