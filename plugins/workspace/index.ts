import { join, resolve } from 'node:path';
import {
  Compile,
  definePlugin,
  files,
  mapTask,
  onDemand,
  setting,
  Tags,
  task,
  Test,
  ThisBuild,
  thisProject,
  type Environment,
  type FileReader,
  type LoadContext,
} from 'tsbt';
import type { Definitions, Hooks, Host, Invocation, Project, State } from 'tsbt';
import { declareMembers, explainCycle } from './declarations.ts';
import { findWorkspaceRoot, readWorkspace, type Workspace } from './discovery.ts';
import type { InstallContext } from './install-context.ts';
import {
  catalogs,
  dependencyFingerprint,
  dependencyScanLimit,
  dependencyOverrides,
  entryModule,
  libraryDependencies,
  Optional,
  packageManager,
  Provided,
  resolvers,
  unmanagedTarballs,
  update,
  type LibraryDependency,
  type PackageManager,
} from './keys.ts';
import type { NpmConfiguration } from './npm-configuration.ts';
import { prepare, type DeferredInstall } from './preparation.ts';

export { entryModuleOf } from './entry.ts';
export { gitIgnoreTest } from './git-ignore.ts';
export type { InstallContext } from './install-context.ts';
export * from './keys.ts';
export type * from './library/report-types.ts';
export { withLock } from './lock.ts';
export type { NpmConfiguration, NpmSetting } from './npm-configuration.ts';

/**
 * Installs npm packages into tsbt's home folder, unless they are there already, and gives the folder whose
 * `node_modules` holds them. `packages` gives ranges by name, as `dependencies` does. Each such set has one folder,
 * which all builds share.
 */
export async function installTool(
  packages: Readonly<Record<string, string>>,
  context: InstallContext,
): Promise<string> {
  return (await import('./tool.ts')).ensureTool(packages, context);
}

/** Variables for `exec` under which a package manager is on the path. One that the user lacks is fetched as a tool. */
export async function packageManagerEnvironment(
  manager: PackageManager,
  root: string,
  context: InstallContext,
): Promise<Environment> {
  return (await import('./manager-program.ts')).managerEnvironment(manager, root, context);
}

/**
 * What is configured about registries for a project, by default the root. `resolvers` outranks `npm_config_*` variables,
 * then come the project's `.npmrc`, the root's, the user's and the global one. The package manager's own file counts too.
 */
export async function npmConfiguration(state: State, project?: Project): Promise<NpmConfiguration> {
  const { readNpmConfiguration } = await import('./npm-configuration.ts');
  return readNpmConfiguration({
    folders: [...new Set([project?.directory ?? state.build.root, state.build.root])],
    env: state.host.env,
    resolvers: (await import('./resolvers.ts')).resolversOf(state),
    manager: state.get(packageManager.optional)?.name,
  });
}

/** Each load has a reader of its own, so this holds one workspace a load. */
const workspaces = new WeakMap<FileReader, Workspace>();

function workspaceOf({ files, root }: LoadContext): Workspace {
  const workspace = workspaces.get(files) ?? readWorkspace(files, root);
  workspaces.set(files, workspace);
  return workspace;
}

let fingerprints: Promise<typeof import('./run-fingerprints.ts')> | undefined;

const fingerprinting = task(
  { limit: dependencyScanLimit.in(ThisBuild) },
  async (_, context) => (await (fingerprints ??= import('./run-fingerprints.ts'))).fingerprintOf(context),
  { tags: { all: 0 }, readOnly: true },
);

const lists = [
  ['dependencies', Compile],
  ['devDependencies', Test],
  ['peerDependencies', Provided],
  ['optionalDependencies', Optional],
] as const;

function listedBy({ manifest }: Project): (LibraryDependency | string)[] {
  const listed: LibraryDependency[] = [];
  for (const [field, configuration] of lists) {
    for (const [name, range] of Object.entries(manifest?.[field] ?? {})) listed.push({ name, range, configuration });
  }
  return listed;
}

const perProject = [
  // What only waits for the install reads `update` in ThisBuild, so most commands need neither of these.
  onDemand(
    libraryDependencies.from({ shared: libraryDependencies, thisProject }, ({ shared, thisProject }) =>
      listedBy(thisProject).concat(shared),
    ),
    update.set(mapTask({ update, thisProject }, ({ update, thisProject }) => update.of(thisProject))),
  ),
  dependencyFingerprint.set(fingerprinting.dependsOn(update.in(ThisBuild))),
];

const hasTarballs = ({ directory, ask, hasFile }: Project): boolean =>
  hasFile('lib') &&
  ask((reader) => reader.list(join(directory, 'lib')).some(({ name }) => /\.(tgz|tar\.gz)$/.test(name)));

/** The tarballs are an input only so that `~` watches them: behind a task, they reach no other project's fingerprint. */
function tarballSettings(project: Project): Definitions {
  const own = unmanagedTarballs.in(project);
  const paths = setting({ own }, ({ own }) => own.map((pattern) => resolve(project.directory, pattern)));
  const watching = task({ found: files(paths) }, (_, { report }) => report({ status: 'fresh' }), { readOnly: true });
  return [own.append('lib/*.tgz', 'lib/*.tar.gz'), update.set(update.dependsOn(watching))];
}

/** By their signals, the runs in which `update` is what the user asked for, and not what something else needs. */
const typedRuns = new WeakSet<AbortSignal>();

function tapTyping(hooks: Hooks): void {
  const lines = new WeakMap<Invocation, string>();
  hooks.beforeCommand.tap('workspace', ({ line, state }) => void lines.set(state.invocation, line));
  hooks.beforeRun.tap('workspace', ({ state, roots, signal }) => {
    const isNamed = /(^|[\s/:])update(\s|$)/.test(lines.get(state.invocation) ?? '');
    if (isNamed && roots.some(({ owner }) => owner.key.id === update.info.id)) typedRuns.add(signal);
  });
}

/** For the build that stands in when a load has failed, which has hooks of its own. */
const deferredByHost = new WeakMap<Host, DeferredInstall>();
const hasInstalledLate = new WeakSet<Invocation>();

function tapPreparation(hooks: Hooks): void {
  let deferred: DeferredInstall | undefined;
  hooks.prepare.tapPromise('workspace', async (load) => {
    const outcome = await prepare(workspaceOf(load), load);
    if (typeof outcome === 'function') deferredByHost.set(load.host, (deferred = outcome));
    // An install may have written the first lockfile.
    else if (outcome) workspaces.delete(load.files);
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

/** Finds the workspace's root, its members and their edges, and keeps its dependencies installed. */
export const WorkspacePlugin = definePlugin({
  name: 'workspace',
  description: "Finds a workspace's projects and installs their dependencies.",
  trigger: 'allRequirements',
  globalSettings: [
    entryModule.set(undefined),
    dependencyScanLimit.set(1000),
    resolvers.set([]),
    libraryDependencies.set([]),
    dependencyOverrides.set([]),
    unmanagedTarballs.set([]),
  ],
  buildSettings(load) {
    const workspace = workspaceOf(load);
    return [
      packageManager.set(workspace.layout.manager),
      catalogs.set(workspace.layout.catalogs),
      // One install serves every project, so they all delegate to this.
      update.from(
        {},
        async (_, context) =>
          (await import('./update.ts')).updateTree(workspace, context, typedRuns.has(context.signal)),
        {
          tags: { [Tags.Update]: 1, [Tags.Network]: 1 },
        },
      ),
    ];
  },
  projectSettings: perProject,
  hooks(hooks) {
    let workspace: Workspace | undefined;
    hooks.findRoot.tap('workspace', ({ files, root }) => findWorkspaceRoot(files, root));
    tapPreparation(hooks);
    tapTyping(hooks);
    hooks.discoverProjects.tap('workspace', (load) => declareMembers((workspace = workspaceOf(load))));
    hooks.afterTask.tap('workspace', (ended, { status }) => {
      if (workspace && status === 'failed') explainCycle(workspace, ended);
    });
    hooks.afterRun.tapPromise('workspace', async (run) => (await fingerprints)?.saveDigests(run));
  },
});
