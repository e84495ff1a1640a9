import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BuildError, readText, type Environment } from 'tsbt';
import { isModernYarn } from '../../toolkit/package-managers/program.ts';
import type { Resolver } from './keys.ts';
import type { Layout } from './layout.ts';

/** The circumstances of an install. */
export interface InstallMode {
  readonly offline: boolean;
  /** Fail, and do not rewrite the lockfile, if it does not match the manifests. */
  readonly frozen: boolean;
  /** Leave out dev dependencies, as the install that is there did. */
  readonly production?: boolean;
}

/** The arguments and extra environment with which the package manager installs for every member. */
export function installCommand(layout: Layout, mode: InstallMode): { args: string[]; env: Record<string, string> } {
  const frozen = mode.frozen && layout.manager.lockfile !== undefined;
  const offline = mode.offline ? ['--offline'] : [];
  const env = corepackSettings(mode.offline);
  const production = mode.production ?? false;

  switch (layout.manager.name) {
    case 'npm': {
      const quiet = ['--no-audit', '--no-fund', '--no-update-notifier'];
      return {
        args: [frozen ? 'ci' : 'install', production ? '--omit=dev' : '--include=dev', ...quiet, ...offline],
        env,
      };
    }
    case 'pnpm': {
      const lockfile = frozen ? '--frozen-lockfile' : '--no-frozen-lockfile';
      // Left to trust its own record, pnpm does not notice a package that was deleted.
      const always = ['--config.confirmModulesPurge=false', '--config.optimistic-repeat-install=false'];
      const scope = production ? '--prod' : '--config.production=false';
      return { args: ['install', lockfile, scope, ...always, ...offline], env };
    }
    case 'bun':
      return {
        args: ['install', ...(frozen ? ['--frozen-lockfile'] : []), ...(production ? ['--omit=dev'] : []), ...offline],
        env,
      };
    case 'yarn': {
      if (isModernYarn(layout)) {
        const network: Record<string, string> = mode.offline ? { YARN_ENABLE_NETWORK: '0' } : {};
        const everything = ['install', frozen ? '--immutable' : '--no-immutable'];
        return {
          args: production ? ['workspaces', 'focus', '--all', '--production'] : everything,
          env: { ...env, ...network },
        };
      }
      // Without --check-files, Yarn 1 trusts its own record and does not notice a package that was deleted.
      const always = ['install', '--non-interactive', '--check-files', `--production=${production}`];
      return { args: [...always, ...(frozen ? ['--frozen-lockfile'] : []), ...offline], env };
    }
  }
}

/** Whether lockfiles are frozen, as they are in CI. */
export function isFrozen(env: Environment): boolean {
  return !['', '0', 'false'].includes(env.CI ?? '');
}

/** The arguments and variables that make the package manager use some registries, whatever it is configured with. */
export function resolverSettings(
  layout: Pick<Layout, 'root' | 'manager'>,
  resolvers: readonly Resolver[],
  { YARN_PLUGINS }: Environment,
): { args: string[]; env: Record<string, string> } {
  const named = resolvers.map(({ scope, url }) => [scope ? `${scope}:registry` : 'registry', url] as const);
  const main = resolvers.findLast(({ scope }) => !scope)?.url;
  const scopes = resolvers.flatMap(({ scope, url }) => (scope ? [[scope.slice(1), url]] : []));
  switch (layout.manager.name) {
    case 'npm':
      return { args: named.map(([name, url]) => `--${name}=${url}`), env: {} };
    case 'pnpm':
      return { args: named.map(([name, url]) => `--config.${name}=${url}`), env: {} };
    case 'bun':
      if (scopes.length === 0) return { args: main ? [`--registry=${main}`] : [], env: {} };
      throw new BuildError(`resolvers names a registry for @${scopes[0]?.[0]}, which Bun cannot be told.`, {
        hint: 'Name it in .npmrc or bunfig.toml instead.',
      });
    case 'yarn': {
      if (!isModernYarn(layout)) {
        const env = Object.fromEntries(named.map(([name, url]) => [`npm_config_${name}`, url]));
        return { args: [], env: main ? { ...env, YARN_REGISTRY: main } : env };
      }
      const env: Record<string, string> = main ? { YARN_NPM_REGISTRY_SERVER: main } : {};
      if (scopes.length === 0) return { args: [], env };
      const plugins = [YARN_PLUGINS, fileURLToPath(new URL('yarn-scopes.cjs', import.meta.url))].filter(Boolean);
      const TSBT_YARN_SCOPES = JSON.stringify(Object.fromEntries(scopes));
      return { args: [], env: { ...env, YARN_PLUGINS: plugins.join(';'), TSBT_YARN_SCOPES } };
    }
  }
}

/** Keeps Corepack from writing a `packageManager` field into the manifest, and from stopping to ask a question. */
export function corepackSettings(offline: boolean): Record<string, string> {
  const network: Record<string, string> = offline ? { COREPACK_ENABLE_NETWORK: '0' } : {};
  return { COREPACK_ENABLE_AUTO_PIN: '0', COREPACK_ENABLE_DOWNLOAD_PROMPT: '0', ...network };
}

/** Refuses a project that installs with Plug'n'Play, where no install would ever make a `node_modules` folder. */
export function requireNodeModules(layout: Layout, env: Readonly<Record<string, string | undefined>>): void {
  if (!isModernYarn(layout)) return;
  const file = join(layout.root, '.yarnrc.yml');
  const configured = existsSync(file) ? /^nodeLinker:\s*["']?([^\s"']+)/m.exec(readText(file))?.[1] : undefined;
  if ((env.YARN_NODE_LINKER ?? configured ?? 'pnp') !== 'pnp') return;
  throw new BuildError("Yarn installs this workspace with Plug'n'Play, but tsbt needs a node_modules folder.", {
    position: { file },
    hint: 'Put "nodeLinker: node-modules" in .yarnrc.yml.',
  });
}
