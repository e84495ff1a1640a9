import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import {
  BuildError,
  createExec,
  installation,
  isBuildError,
  isInside,
  relativePath,
  requireUtf8,
  type Environment,
  type Exec,
} from 'tsbt';
import type { Workspace } from './discovery.ts';
import { installCommand, isFrozen, requireNodeModules, resolverSettings } from './install-command.ts';
import type { InstallContext } from './install-context.ts';
import type { Fault } from './installed-tree.ts';
import type { Resolver } from './keys.ts';
import type { Layout } from './layout.ts';
import type { Change } from './library/changes.ts';
import { missingPackage } from './library/missing-package.ts';
import { linkTarget, placeLink } from './links.ts';
import { withLock } from './lock.ts';
import { installsOf } from './lockfile.ts';
import { managerEnvironment } from './manager-program.ts';
import { contentOf, keepingManifests } from './manifest-files.ts';
import { findShortfall } from './partial-install.ts';
import { findFaults, installingVariable, recordFailure, recordSuccess, summarize } from './tree-check.ts';

/** What an install goes by, besides the workspace. */
export interface InstallRequest {
  readonly resolvers: readonly Resolver[];
  /** Reasons to run the package manager that `node_modules` does not show. */
  readonly reasons?: readonly Fault[];
  /** What has just been written to manifests. */
  readonly changes?: readonly Change[];
  /** Whether to install also what an earlier install was told to leave out. */
  readonly isWhole?: boolean;
  /** Whether the caller is within {@link withInstallLock} already. */
  readonly holdsLock?: boolean;
}

/** Does some work while nobody else installs in the workspace. */
export function withInstallLock({ root }: Layout, context: InstallContext, work: () => Promise<void>): Promise<void> {
  // The lock cannot be in node_modules, which a package manager may delete whole.
  return withLock(join(root, '.tsbt-install'), 'an install of the dependencies', context, work);
}

/** Brings `node_modules` into line with the manifests and the lockfile, unless someone else just has. */
export async function install(workspace: Workspace, context: InstallContext, request: InstallRequest): Promise<void> {
  const { layout } = workspace;
  if (!request.holdsLock) {
    return withInstallLock(layout, context, () => install(workspace, context, { ...request, holdsLock: true }));
  }
  requireNodeModules(layout, context.host.env);
  const found = findFaults(workspace);
  const shortfall = request.isWhole ? undefined : findShortfall(workspace, found, context.host.env);
  const faults = [...(request.reasons ?? []), ...(shortfall?.faults ?? found)];
  const production = shortfall?.isProduction ?? false;
  if (faults.length === 0) return;
  if (needsOnlyLinks(workspace, faults)) {
    for (const { unlinked } of faults) {
      if (unlinked) placeLink(join(layout.root, 'node_modules', unlinked.name), unlinked.member.directory);
    }
    return;
  }
  const lockfiles = installsOf(workspace).flatMap(({ manager }) => manager.lockfile ?? []);
  const before = lockfiles.map(contentOf);
  await keepingManifests(workspace.members, () =>
    withoutRunningCopy(layout.root, () => runManager(workspace, faults, { ...request, production }, context)),
  );
  // Nobody expects `compile` to touch a committed file, and a manager of another version may resolve everything anew.
  const changed = lockfiles.find((file, index) => before[index]?.equals(contentOf(file) ?? Buffer.of()) === false);
  if (changed && !request.changes?.length) {
    const file = relativePath(layout.root, changed);
    context.log.warn(`${layout.manager.name} has changed ${file}. Look at the difference before you commit it.`);
  }
  const left = recordSuccess(workspace, production);
  if (left.length > 0) context.log.warn(`After ${layout.manager.name} has installed, ${summarize(left)}.`);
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

async function runManager(
  workspace: Workspace,
  faults: readonly Fault[],
  { resolvers, changes = [], production }: InstallRequest & { production: boolean },
  context: InstallContext,
): Promise<void> {
  const { layout } = workspace;
  const { host, log, signal, options } = context;
  const { root, manager } = layout;
  const manifests = workspace.members.map(({ directory }) => join(directory, 'package.json'));
  // npm would pass over such an .npmrc in silence, and ask another registry.
  requireUtf8([...manifests, ...['.npmrc', 'pnpm-workspace.yaml'].map((name) => join(root, name))], manager.name);
  const mode = { offline: options.has('offline'), frozen: isFrozen(host.env), production };
  const registries = resolverSettings(layout, resolvers, host.env);
  log.info(`Installing dependencies with ${manager.name}: ${summarize(faults)}.`);
  const path = await managerEnvironment(manager, root, context, resolvers);
  const exec = createExec({ host, log, signal, directory: root });
  if (mode.offline && manager.name === 'bun') await requireOfflineBun(exec, path);
  const run = (frozen: boolean, verb?: readonly string[]): Promise<unknown> => {
    const { args, env } = installCommand(layout, { ...mode, frozen });
    const words = verb ? [...verb, ...args.slice(1)] : args;
    return exec(manager.name, [...words, ...registries.args], {
      env: { ...path, ...env, ...registries.env, [installingVariable]: root },
      quiet: true,
      label: `${manager.name} ${words[0]}`,
    });
  };
  // Unlike the others, npm may rewrite a lockfile that is right, so a fresh clone first tries to do with it as it is.
  const triesFrozen =
    manager.name === 'npm' && changes.length === 0 && !!manager.lockfile && !existsSync(join(root, 'node_modules'));
  try {
    await run(mode.frozen || triesFrozen).catch((error: unknown) => {
      const isOutOfDate = isBuildError(error) && /\bnpm (ci|help ci)\b/.test(error.hint ?? '');
      if (!triesFrozen || mode.frozen || !isOutOfDate) throw error;
      return run(false);
    });
    // In a workspace, `npm install` keeps a version that its lockfile has, whatever a new override says.
    const overridden = manager.name === 'npm' && manager.lockfile ? changes.flatMap(overriddenBy) : [];
    if (overridden.length > 0) await run(false, ['update', '--save=false', ...overridden]);
  } catch (cause) {
    recordFailure(workspace);
    if (!isBuildError(cause) || signal.aborted) throw cause;
    const missing = mode.offline ? undefined : missingPackage(cause, workspace, changes);
    if (missing) throw missing;
    const advice = [
      mode.offline && 'With --offline, only what the package manager has cached can be installed.',
      mode.frozen && manager.lockfile && 'CI is set, so the lockfile must already match the manifests.',
      changes.length > 0 && 'No manifest has been changed.',
    ];
    throw new BuildError(`${cause.message} It was run because ${summarize(faults)}.`, {
      hint: [cause.hint, ...advice].filter(Boolean).join('\n'),
      cause,
    });
  }
}

/** The package whose version a change to npm's `overrides` sets. */
function overriddenBy({ path: [field, nested], name }: Change): string[] {
  return field === 'overrides' ? [(nested ?? name).replace(/(?<=.)@.*/, '')] : [];
}

/** Older versions of Bun ignore `--offline` and use the network. */
async function requireOfflineBun(exec: Exec, env: Environment): Promise<void> {
  const { stdout, stderr } = await exec('bun', ['install', '--help'], { env, quiet: true, allowFailure: true });
  if (`${stdout}${stderr}`.includes('--offline')) return;
  throw new BuildError('Dependencies are missing, and this version of Bun cannot install offline.', {
    hint: 'Run the command once without --offline.',
  });
}
