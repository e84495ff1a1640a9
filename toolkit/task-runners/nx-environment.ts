import { join } from 'node:path';
import { parseEnv } from 'node:util';
import type { NxProject, NxWorkspace } from './nx-projects.ts';
import type { Variables } from './task-runner.ts';

/** The variables that Nx starts a target with: the user's, those of the `.env` files that it loads, and its own. */
export function environmentOf(nx: NxWorkspace, project: NxProject, name: string, variables: Variables): Variables {
  const { defaultConfiguration } = project.targets.get(name) ?? {};
  const configuration = typeof defaultConfiguration === 'string' ? defaultConfiguration : undefined;
  const qualifiers = configuration ? [`${name}.${configuration}`, configuration, name] : [name];
  const names = [
    ...qualifiers.flatMap((each) => [`.env.${each}.local`, `.env.${each}`, `.${each}.local.env`, `.${each}.env`]),
    '.env.local',
    '.local.env',
    '.env',
  ];
  const folders = variables.NX_LOAD_DOT_ENV_FILES === 'false' ? [] : [project.member.directory, nx.root];
  const texts = folders.flatMap((folder) => names.flatMap((file) => nx.files.readText(join(folder, file)) ?? []));
  // The first file that has a variable gives it.
  const loaded: Variables = Object.assign({}, ...texts.reverse().map((text) => parseEnv(text)));

  const valueOf = (key: string, within: readonly string[]): string | undefined =>
    variables[key] ??
    (within.includes(key) ? undefined : loaded[key])?.replace(
      /\\\$|\$\{(\w+)(?::?-([^}]*))?\}|\$([A-Za-z_]\w*)/g,
      (found, braced?: string, fallback?: string, bare?: string) =>
        found === '\\$' ? '$' : valueOf(braced ?? bare ?? '', [...within, key]) || (fallback ?? ''),
    );
  return {
    ...variables,
    ...Object.fromEntries(Object.keys(loaded).map((key) => [key, valueOf(key, [])])),
    NX_WORKSPACE_ROOT: nx.root,
    NX_TASK_TARGET_PROJECT: project.name,
    NX_TASK_TARGET_TARGET: name,
    NX_TASK_TARGET_CONFIGURATION: configuration,
    LERNA_PACKAGE_NAME: project.name,
  };
}
