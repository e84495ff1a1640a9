import {
  dynamicTask,
  settingKey,
  taskKey,
  thisProject,
  type Definition,
  type Project,
  type TaskKey,
  ThisBuild,
} from 'tsbt';
import { update } from '../workspace/index.ts';
import { scriptHandlers, scriptOptions } from './keys.ts';
import type { Planner } from './planner.ts';

/** The script that a command has named, as opposed to those that it needs first. */
export interface ScriptRequest {
  readonly name: string;
  readonly args: readonly string[];
  readonly projects: ReadonlySet<Project>;
  /** Whether only one of those has such a script. */
  readonly isAlone: boolean;
  /** The only members that its fan-outs may reach, where the command runs less by request. */
  readonly only?: ReadonlySet<Project>;
}

const hidden = { namespace: 'scripts', minor: true };

/** The attribute of the state in which a command leaves its request. */
export const scriptRequest = settingKey<ScriptRequest>('scriptRequest', 'The script that was asked for.', hidden);

/** What the scripts of one run share. */
export const scriptPlanner = taskKey<Planner>('scripts', 'Reads what is declared of the scripts.', hidden);

const known = new Map<string, { readonly key: TaskKey<unknown>; readonly definition: Definition }>();

/** The key of the scripts of one name, which is not at the prompt, and the definition that every project shares. */
export function scriptNamed(name: string): { readonly key: TaskKey<unknown>; readonly definition: Definition } {
  let script = known.get(name);
  if (!script) {
    const key = taskKey<unknown>(name, `Runs the ${name} script of package.json.`, { namespace: 'script' });
    const inputs = { planner: scriptPlanner, project: thisProject, scriptOptions, scriptHandlers };
    const planned = dynamicTask(inputs, ({ planner, project }) => planner.plan(project, name));
    script = { key, definition: key.set(planned.dependsOn(update.in(ThisBuild))) };
    known.set(name, script);
  }
  return script;
}
