import { definePlugin, onDemand, Tags, task, ThisBuild } from 'tsbt';
import type { Environment, FileReader, LoadContext, Project, State } from 'tsbt';
import { declareMembers, explainCycle, explainEncoding, explainOmission } from './declarations.ts';
import { findWorkspaceRoot, readWorkspace, type Workspace } from './discovery.ts';
import type { InstallContext } from './install-context.ts';
import {
  catalogs,
  dependencyFingerprint,
  dependencyScanLimit,
  dependencyOverrides,
  entryModule,
  libraryDependencies,
  packageManager,
  resolvers,
  unmanagedTarballs,
  update,
  type PackageManager,
} from './keys.ts';
import { libraryDefinitions, tapTyping, tarballDefinitions, typedRuns } from './library/definitions.ts';
import type { NpmConfiguration } from './npm-configuration.ts';
import { tapPreparation } from './preparation.ts';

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
    root: state.build.root,
    directory: project?.directory,
    env: state.host.env,
    resolvers: (await import('./resolvers.ts')).resolversOf(state),
    manager: state.get(packageManager.optional),
  });
}

/**
 * A manifest with what the build adds to a project's `libraryDependencies`. Only a member's own `package.json` is ever
 * written to, so this is how any other project's additions reach its package.
 */
export async function withLibraryDependencies(
  manifest: Readonly<Record<string, unknown>>,
  project: Project,
  state: State,
): Promise<Record<string, unknown>> {
  return (await import('./library/declared.ts')).withDeclared(manifest, state.build, project);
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
      // One install serves every project.
      update.from(
        {},
        async (_, context) =>
          (await import('./update.ts')).updateTree(workspace, context, typedRuns.has(context.signal)),
        { tags: { [Tags.Update]: 1, [Tags.Network]: 1 } },
      ),
      load.projects.map(tarballDefinitions),
    ];
  },
  projectSettings: [
    libraryDefinitions,
    onDemand(dependencyFingerprint.set(fingerprinting.dependsOn(update.in(ThisBuild)))),
  ],
  hooks(hooks) {
    let workspace: Workspace | undefined;
    hooks.findRoot.tap('workspace', ({ files, root }) => findWorkspaceRoot(files, root));
    // An install may have written the first lockfile.
    tapPreparation(hooks, workspaceOf, ({ files }) => workspaces.delete(files));
    tapTyping(hooks);
    hooks.discoverProjects.tap('workspace', (load) => declareMembers((workspace = workspaceOf(load))));
    hooks.afterTask.tapPromise('workspace', async (ended, { status }) => {
      if (workspace && status === 'failed') explainCycle(workspace, ended);
      if (!workspace?.mayInject || ended.options.readOnly || (status !== 'ran' && status !== 'restored')) return;
      const { refreshCopies } = await import('./injected-copies.ts');
      refreshCopies(workspace, ended.run.state.build.targetRoot, ended.project.directory);
    });
    hooks.afterAttempt.tap('workspace', ({ state, tasks }) => {
      if (!workspace || !tasks.some(({ status }) => status === 'failed')) return;
      explainEncoding(workspace, state);
      explainOmission(workspace, state);
    });
    hooks.afterRun.tapPromise('workspace', async (run) => (await fingerprints)?.saveDigests(run));
  },
});
