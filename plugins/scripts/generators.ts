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

/** Whether a folder's `turbo.json` may name a generator. It is not worth parsing in every build to find out. */
function mayDeclare({ files }: DefinitionContext, folder: string): boolean {
  const text = files.readText(join(folder, 'turbo.json')) ?? files.readText(join(folder, 'turbo.jsonc')) ?? '';
  return /gen|proto/.test(text);
}

const inRoot = new WeakMap<DefinitionContext, boolean | undefined>();

/**
 * Has a project's task wait for the scripts that generate its sources: those that its `build` or `test` script is
 * declared to depend on, and whose names say so. It is for a task that stands in for one of those two.
 */
export function afterGenerators<T>(key: TaskKey<T>): (project: Project, context: DefinitionContext) => Definitions {
  const waiting = key.set(key.dependsOn(generators));
  const ifDeclared = ifCustomized([scriptOptions], waiting);
  return (project, context) => {
    const { root, files } = context;
    if (!inRoot.has(context)) {
      const usesTurbo = ['turbo.json', 'turbo.jsonc'].some((name) => files.hasFile(join(root, name)));
      inRoot.set(context, usesTurbo ? mayDeclare(context, root) : undefined);
    }
    const atRoot = inRoot.get(context);
    return atRoot || (atRoot === false && mayDeclare(context, project.directory)) ? waiting : ifDeclared;
  };
}
