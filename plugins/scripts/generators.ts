import { join } from 'node:path';
import { dynamicTask, ifCustomized, thisProject } from 'tsbt';
import type { DefinitionContext, Definitions, Project, TaskKey } from 'tsbt';
import { scriptOptions } from './keys.ts';
import { scriptPlanner } from './script-keys.ts';

/** Whether a script's name says that it writes sources, as `generate`, `db:gen`, `codegen` and `proto` do. */
export const isGenerator = (name: string): boolean => /(^|[:_-])([a-z]*gen|generate|protos?)($|[:_A-Z-])/.test(name);

const generators = dynamicTask({ planner: scriptPlanner, project: thisProject }, ({ planner, project }) =>
  planner.generators(project),
);

const hasRunner = new WeakMap<DefinitionContext, boolean>();

/**
 * Has a project's task wait for what its `build` and `compile` are declared to depend on, other than builds, and for the
 * generators that its `test` is. It is for a task that stands in for one of those scripts.
 */
export function afterGenerators<T>(key: TaskKey<T>): (project: Project, context: DefinitionContext) => Definitions {
  const waiting = key.set(key.dependsOn(generators));
  const ifDeclared = ifCustomized([scriptOptions], waiting);
  return (_, context) => {
    const has = (name: string): boolean => context.files.hasFile(join(context.root, name));
    if (!hasRunner.has(context)) hasRunner.set(context, ['turbo.json', 'turbo.jsonc', 'nx.json'].some(has));
    return hasRunner.get(context) ? waiting : ifDeclared;
  };
}
