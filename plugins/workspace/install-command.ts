import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, readText } from 'tsbt';
import { majorVersion, type Layout } from './layout.ts';

/** The circumstances of an install. */
export interface InstallMode {
  readonly offline: boolean;
  /** Fail, and do not rewrite the lockfile, if it does not match the manifests. */
  readonly frozen: boolean;
}

/** The arguments and extra environment with which the package manager installs everything, dev dependencies too. */
export function installCommand(layout: Layout, mode: InstallMode): { args: string[]; env: Record<string, string> } {
  const frozen = mode.frozen && layout.manager.lockfile !== undefined;
  const offline = mode.offline ? ['--offline'] : [];
  const env = corepackSettings(mode.offline);

  switch (layout.manager.name) {
    case 'npm': {
      const quiet = ['--no-audit', '--no-fund', '--no-update-notifier'];
      return { args: [frozen ? 'ci' : 'install', '--include=dev', ...quiet, ...offline], env };
    }
    case 'pnpm': {
      const lockfile = frozen ? '--frozen-lockfile' : '--no-frozen-lockfile';
      return {
        args: ['install', lockfile, '--config.production=false', '--config.confirmModulesPurge=false', ...offline],
        env,
      };
    }
    case 'bun':
      return { args: ['install', ...(frozen ? ['--frozen-lockfile'] : []), ...offline], env };
    case 'yarn': {
      if (isModernYarn(layout)) {
        const network: Record<string, string> = mode.offline ? { YARN_ENABLE_NETWORK: '0' } : {};
        return { args: ['install', frozen ? '--immutable' : '--no-immutable'], env: { ...env, ...network } };
      }
      // Without --check-files, Yarn 1 trusts its own record and does not notice a package that was deleted.
      const always = ['install', '--non-interactive', '--check-files', '--production=false'];
      return { args: [...always, ...(frozen ? ['--frozen-lockfile'] : []), ...offline], env };
    }
  }
}

/** Keeps Corepack from writing a `packageManager` field into the manifest, and from stopping to ask a question. */
export function corepackSettings(offline: boolean): Record<string, string> {
  const network: Record<string, string> = offline ? { COREPACK_ENABLE_NETWORK: '0' } : {};
  return { COREPACK_ENABLE_AUTO_PIN: '0', COREPACK_ENABLE_DOWNLOAD_PROMPT: '0', ...network };
}

/** Whether the project uses Yarn 2 or later, which shares little but its name with Yarn 1. */
export function isModernYarn({ root, manager }: Pick<Layout, 'root' | 'manager'>): boolean {
  if (manager.name !== 'yarn') return false;
  const major = majorVersion(manager);
  if (major !== undefined) return major >= 2;
  return (
    existsSync(join(root, '.yarnrc.yml')) || (!!manager.lockfile && /^__metadata:/m.test(readText(manager.lockfile)))
  );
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
