import { join } from 'node:path';
import { isRecord, type Environment, type Project, type State } from 'tsbt';
import { packageManager } from '../workspace/index.ts';
import { managerRules } from './rules.ts';

function flatten(prefix: string, value: unknown): [string, string][] {
  if (value === undefined || value === null) return [];
  if (!isRecord(value) && !Array.isArray(value)) return [[prefix, String(value)]];
  return Object.entries(value).flatMap(([field, each]) => flatten(`${prefix}_${field}`, each));
}

/** What a package manager tells every script of a project, about that and about itself, to lay over the user's variables. */
export function packageVariables(project: Project | undefined, state: State): Environment {
  const { host, build } = state;
  const manager = state.get(packageManager);
  const { execPath, setting } = managerRules(state);
  const nodeOptions = /npm/.test(manager.name) ? setting('node-options') : undefined;
  const { name, version, main, config, engines, bin } = project?.manifest ?? {};
  // Those of whichever script started tsbt describe another package.
  const inherited = Object.keys(host.env).filter((each) => each.startsWith('npm_package_'));
  return {
    ...Object.fromEntries(inherited.map((each) => [each, undefined])),
    ...Object.fromEntries(flatten('npm_package', { name, version, main, config, engines, bin })),
    npm_package_json: project?.manifest && join(project.directory, 'package.json'),
    npm_node_execpath: process.execPath,
    ...(execPath && { npm_execpath: execPath }),
    ...(nodeOptions && { NODE_OPTIONS: nodeOptions }),
    npm_config_local_prefix: build.root,
    npm_config_user_agent:
      host.env.npm_config_user_agent ??
      `${manager.name}/${manager.version ?? '?'} node/${process.version} ${process.platform} ${process.arch}`,
    // By this, a `pnpm -r` that the script starts knows not to run the script again.
    ...(manager.name === 'pnpm' && { PNPM_SCRIPT_SRC_DIR: project?.directory }),
    // Without the second, a Yarn 1 that the script starts prints a banner.
    ...(manager.name === 'yarn' && { PROJECT_CWD: build.root, YARN_WRAP_OUTPUT: 'false' }),
  };
}
