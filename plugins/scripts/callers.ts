import { dirname } from 'node:path';
import type { Environment, Project } from 'tsbt';

/** Lists the scripts that tsbt has started above a process, a folder and a name for each. */
const variable = 'TSBT_SCRIPTS';

/** A script that is waiting for this tsbt to end. */
export interface Caller {
  readonly directory: string;
  readonly name: string;
}

/** The scripts above this process that a tsbt has started, after what they depend on. */
export function ownCallers(env: Environment): Caller[] {
  return [...new URLSearchParams(env[variable])].map(([directory, name]) => ({ directory, name }));
}

/** Also the one that a package manager has started, as `npm run build` does with `"build": "tsbt build"`. */
function allCallers(env: Environment): Caller[] {
  const { npm_lifecycle_event: name, npm_package_json: manifest } = env;
  const directory = manifest === undefined ? (env.PNPM_SCRIPT_SRC_DIR ?? env.INIT_CWD) : dirname(manifest);
  const isKnown = name !== undefined && directory !== undefined;
  return [...ownCallers(env), ...(isKnown ? [{ directory, name }] : [])];
}

/** Whether a script has started this tsbt, so that running it would never end. */
export function isCaller(env: Environment, project: Project, name: string): boolean {
  return allCallers(env).some((caller) => caller.directory === project.directory && caller.name === name);
}

/** What tells a tsbt that a script starts which scripts are above it. */
export function callerVariables(env: Environment, project: Project, name: string): Environment {
  const callers = [...ownCallers(env), { directory: project.directory, name }];
  return {
    [variable]: String(new URLSearchParams(callers.map((each): [string, string] => [each.directory, each.name]))),
  };
}
