import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { definePlugin, onDemand, Tags, type Hooks, type Host, type LoadContext } from 'tsbt';
import { packageBin } from '../package/index.ts';
import { dependencyFingerprint, update, WorkspacePlugin } from '../workspace/index.ts';
import { localDependencies, publishLocal } from './keys.ts';
import type { DefinitionTexts } from './loading.ts';
import { readRecord, recordFile } from './record.ts';

export * from './keys.ts';

const definitionFiles = ['ts', 'mts', 'js', 'mjs', 'json', 'yaml', 'yml'].map((end) => `tsbt.config.${end}`);
const everyList = localDependencies.all({ projects: 'all' });

/** The root that an invocation was loading, which a build that failed to load does not know. */
const roots = new WeakMap<Host, string>();

function definitionTexts({ root, files }: LoadContext): DefinitionTexts {
  const texts = ['package.json', ...definitionFiles].map(
    (name) => [name, files.readText(join(root, name)) ?? ''] as const,
  );
  return new Map(texts.filter(([, text]) => text.includes('localDependencies')));
}

/** Most builds have no local dependencies and never had any, and load none of the code for them. */
function isInUse(root: string, lists: readonly (readonly string[])[]): boolean {
  return lists.some((list) => list?.length > 0) || existsSync(recordFile(root));
}

function tapLoading(hooks: Hooks): void {
  let texts: DefinitionTexts = new Map();
  let plugins: string[] = [];
  let mayInstall = false;
  const installEarly = async (context: LoadContext): Promise<void> => {
    if (texts.size === 0 && !existsSync(recordFile(context.root))) return;
    roots.set(context.host, context.root);
    await (await import('./loading.ts')).installEarly(context, texts);
  };
  // Before the package manager, which would look on the registry for a local dependency that the manifest lists too.
  hooks.prepare.tapPromise({ name: 'publish-local', stage: -1 }, (context) => {
    mayInstall = true;
    texts = definitionTexts(context);
    return installEarly(context);
  });
  hooks.findPlugins.tapPromise('publish-local', async (context) => {
    // And again after it, since it removes the links that it does not know.
    if (mayInstall) await installEarly(context);
    plugins = readRecord(context.files, context.root)?.plugins.map((folder) => resolve(context.root, folder)) ?? [];
    return plugins;
  });
  hooks.load.tapPromise('publish-local', async (state) => {
    const failedRoot = state.loadError && roots.get(state.host);
    if (failedRoot) (await import('./loading.ts')).distrustRecord(failedRoot);
    if (!mayInstall) return state;
    const { build } = state;
    const isSet = build.graph.entries.of(localDependencies.info).length > 1;
    const lists = isSet ? state.get(everyList) : [];
    if (!isInUse(build.root, lists)) return state;
    return (await import('./loading.ts')).installLoaded(state, lists, { texts, plugins });
  });
}

/** `publishLocal` and `localDependencies`: packages that go from one build to another through the home folder. */
export const PublishLocalPlugin = definePlugin({
  name: 'publish-local',
  description: 'Passes packages from one build to another through the home folder.',
  requires: [WorkspacePlugin],
  trigger: 'allRequirements',
  globalSettings: [localDependencies.set([])],
  buildSettings: [
    update.from({ update, lists: everyList }, async ({ update, lists }, context) => {
      context.report({ status: 'fresh' });
      if (isInUse(context.state.build.root, lists)) await (await import('./update.ts')).updateLocal(lists, context);
      return update;
    }),
  ],
  projectSettings: onDemand(
    publishLocal.from(
      { tarball: packageBin.optional },
      async ({ tarball }, context) => {
        if (tarball === undefined) return context.report({ status: 'skipped', reason: 'the project is no package' });
        await (await import('./tarballs.ts')).publish(tarball, context);
      },
      { tags: { [Tags.Publish]: 1 } },
    ),
    dependencyFingerprint.from(
      { installed: dependencyFingerprint },
      async ({ installed }, context) => {
        context.report({ status: 'fresh' });
        if (!isInUse(context.state.build.root, [])) return installed;
        return { ...installed, ...(await import('./update.ts')).localDigests(context) };
      },
      { tags: { all: 0 }, readOnly: true },
    ),
  ),
  hooks: tapLoading,
});
