import { join } from 'node:path';
import { isBuildError, type Hooks, type Host, type Invocation, type LoadContext, type State } from 'tsbt';
import type { Workspace } from './discovery.ts';
import type { InstallContext } from './install-context.ts';
import type { Resolver } from './keys.ts';
import type { Member } from './members.ts';

const definitionFiles = ['ts', 'mts', 'js', 'mjs'].map((extension) => `tsbt.config.${extension}`);

/** An install that waits for the build to say which registries it uses. It gives the state to go on with. */
type DeferredInstall = (state: State) => Promise<State>;

/** Says whether it succeeded. */
async function installUnlessOffline(
  workspace: Workspace,
  resolvers: readonly Resolver[],
  context: InstallContext,
): Promise<boolean> {
  try {
    await (await import('./installer.ts')).install(workspace, context, { resolvers });
    return true;
  } catch (error) {
    // With no network, a build that can be looked at is worth more than one that cannot be loaded.
    if (!isBuildError(error) || error.category === 'interrupt' || !context.options.has('offline')) throw error;
    context.log.warn(`${error.message}\nGoing on offline, without any plugins that the missing packages have.`);
    return false;
  }
}

function defer(workspace: Workspace, early: readonly Resolver[]): DeferredInstall {
  return async (state) => {
    // With no lockfile, the default registry might answer for a private name with a stranger's package.
    if (state.loadError && !workspace.layout.manager.lockfile) {
      state.log.warn(
        'Nothing is installed yet, as the definition that sets resolvers cannot be run. If it needs those packages ' +
          'itself, name the registries in .npmrc or in tsbt.config.json.',
      );
      return state;
    }
    const resolvers = state.loadError ? early : (await import('./resolvers.ts')).resolversOf(state);
    return (await installUnlessOffline(workspace, resolvers, state)) ? state.reload(state.build.session) : state;
  };
}

/**
 * Installs, if loading the build could need a package that is missing: plugins come from the root's dependencies, and a
 * member's definition may import the member's. Whatever else is missing can wait for `update`. Says whether it tried,
 * or gives the install to be made after the load, if code may choose the registries.
 */
async function prepare(workspace: Workspace, context: LoadContext): Promise<boolean | DeferredInstall> {
  const { root, files, host } = context;
  const isFresh = !files.hasFile(join(root, 'node_modules'));
  const isLoaded = ({ directory }: Member): boolean =>
    directory === root || (isFresh && definitionFiles.some((name) => files.hasFile(join(directory, name))));
  const members = workspace.members
    .filter(({ manifest }) => manifest.dependencies ?? manifest.devDependencies)
    .filter(isLoaded);
  if (members.length === 0 || context.options.has('no-install')) return false;
  const { findFaults, isWithinInstall } = await import('./tree-check.ts');
  const faults = isWithinInstall(workspace.layout, host.env) ? [] : findFaults(workspace, members);
  if (faults.length === 0) return false;
  const { findShortfall } = await import('./partial-install.ts');
  if (findShortfall(workspace, faults, host.env).faults.length === 0) return false;
  const { resolvers, mayBeMore } = (await import('./early-resolvers.ts')).earlyResolvers(context);
  if (mayBeMore) return defer(workspace, resolvers);
  await installUnlessOffline(workspace, resolvers, context);
  return true;
}

/** For the build that stands in when a load has failed, which has hooks of its own. */
const deferredByHost = new WeakMap<Host, DeferredInstall>();
const hasInstalledLate = new WeakSet<Invocation>();

/** Installs what loading needs. `forget` is called when that may have changed the workspace. */
export function tapPreparation(
  hooks: Hooks,
  workspaceOf: (load: LoadContext) => Workspace,
  forget: (load: LoadContext) => void,
): void {
  let deferred: DeferredInstall | undefined;
  hooks.prepare.tapPromise('workspace', async (load) => {
    const outcome = await prepare(workspaceOf(load), load);
    if (typeof outcome === 'function') deferredByHost.set(load.host, (deferred = outcome));
    else if (outcome) forget(load);
  });
  hooks.load.tapPromise({ name: 'workspace', stage: -10 }, async (state) => {
    const install = state.loadError ? deferredByHost.get(state.host) : deferred;
    if (!install || hasInstalledLate.has(state.invocation)) return state;
    hasInstalledLate.add(state.invocation);
    try {
      return await install(state);
    } finally {
      hasInstalledLate.delete(state.invocation);
    }
  });
}
