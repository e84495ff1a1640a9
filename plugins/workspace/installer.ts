import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, createExec, installation, isBuildError, isInside, type Environment, type Exec } from 'tsbt';
import type { Workspace } from './discovery.ts';
import { installCommand, requireNodeModules } from './install-command.ts';
import type { InstallContext } from './install-context.ts';
import type { Fault } from './installed-tree.ts';
import type { Layout } from './layout.ts';
import { linkTarget, placeLink } from './links.ts';
import { withLock } from './lock.ts';
import { managerEnvironment } from './manager-program.ts';
import { findFaults, installingVariable, recordFailure, recordSuccess, summarize } from './tree-check.ts';

/** Brings `node_modules` into line with the manifests and the lockfile, unless someone else just has. */
export async function install(workspace: Workspace, context: InstallContext): Promise<void> {
  const { layout } = workspace;
  requireNodeModules(layout, context.host.env);
  // The lock cannot be in node_modules, which a package manager may delete whole.
  await withLock(join(layout.root, '.tsbt-install'), 'an install of the dependencies', context, async () => {
    const faults = findFaults(workspace);
    if (faults.length === 0) return;
    if (needsOnlyLinks(workspace, faults)) {
      for (const { unlinked } of faults) {
        if (unlinked) placeLink(join(layout.root, 'node_modules', unlinked.name), unlinked.member.directory);
      }
      return;
    }
    await withoutRunningCopy(layout.root, () => runManager(layout, faults, context));
    const left = recordSuccess(workspace);
    if (left.length > 0) context.log.warn(`After ${layout.manager.name} has installed, ${summarize(left)}.`);
  });
}

/** Keeps the link that gives editors tsbt's types from the package manager, which would remove it or lock its path. */
async function withoutRunningCopy(root: string, work: () => Promise<void>): Promise<void> {
  const path = join(root, 'node_modules', 'tsbt');
  if (linkTarget(path) !== installation.directory || isInside(root, installation.directory)) return work();
  rmSync(path);
  try {
    await work();
  } finally {
    if (!existsSync(path)) placeLink(path, installation.directory);
  }
}

/**
 * Where nothing says which package manager is the user's and nothing is to be fetched or run, the members are linked
 * directly, so as not to leave behind the lockfile of a manager that was only a guess.
 */
function needsOnlyLinks({ layout: { manager, manifest }, members }: Workspace, faults: readonly Fault[]): boolean {
  const isGuess = manager.name === 'npm' && !manager.lockfile && !manifest?.packageManager && !manifest?.devEngines;
  const runsOnInstall = (name: string): boolean => /^((pre|post)?install|prepare)$/.test(name);
  return (
    isGuess &&
    faults.every(({ unlinked }) => unlinked && unlinked.name === unlinked.member.manifest.name) &&
    !members.some((member) => Object.keys(member.manifest.scripts ?? {}).some(runsOnInstall)) &&
    !faults.some(({ unlinked }) => unlinked?.member.manifest.bin)
  );
}

async function runManager(layout: Layout, faults: readonly Fault[], context: InstallContext): Promise<void> {
  const { host, log, signal, options } = context;
  const { root, manager } = layout;
  const mode = { offline: options.has('offline'), frozen: !['', '0', 'false'].includes(host.env.CI ?? '') };
  log.info(`Installing dependencies with ${manager.name}: ${summarize(faults)}.`);
  const path = await managerEnvironment(manager, root, context);
  const exec = createExec({ host, log, signal, directory: root });
  if (mode.offline && manager.name === 'bun') await requireOfflineBun(exec, path);
  const run = (frozen: boolean): Promise<unknown> => {
    const { args, env } = installCommand(layout, { ...mode, frozen });
    return exec(manager.name, args, {
      env: { ...path, ...env, [installingVariable]: root },
      quiet: true,
      label: `${manager.name} ${args[0]}`,
    });
  };
  // Unlike the others, npm may rewrite a lockfile that is right, so a fresh clone first tries to do with it as it is.
  const triesFrozen = manager.name === 'npm' && !!manager.lockfile && !existsSync(join(root, 'node_modules'));
  try {
    await run(mode.frozen || triesFrozen).catch((error: unknown) => {
      const isOutOfDate = isBuildError(error) && /\bnpm (ci|help ci)\b/.test(error.hint ?? '');
      if (!triesFrozen || mode.frozen || !isOutOfDate) throw error;
      return run(false);
    });
  } catch (cause) {
    recordFailure(layout);
    if (!isBuildError(cause) || signal.aborted) throw cause;
    const advice = [
      /404.*\btsbt\b/.test(cause.hint ?? '') && 'tsbt is on no registry. List it as an optional peer, or by its path.',
      mode.offline && 'With --offline, only what the package manager has cached can be installed.',
      mode.frozen && manager.lockfile && 'CI is set, so the lockfile must already match the manifests.',
    ];
    throw new BuildError(`${cause.message} It was run because ${summarize(faults)}.`, {
      hint: [cause.hint, ...advice].filter(Boolean).join('\n'),
      cause,
    });
  }
}

/** Older versions of Bun ignore `--offline` and use the network. */
async function requireOfflineBun(exec: Exec, env: Environment): Promise<void> {
  const { stdout, stderr } = await exec('bun', ['install', '--help'], { env, quiet: true, allowFailure: true });
  if (`${stdout}${stderr}`.includes('--offline')) return;
  throw new BuildError('Dependencies are missing, and this version of Bun cannot install offline.', {
    hint: 'Run the command once without --offline.',
  });
}
