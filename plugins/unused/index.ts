import { definePlugin, settingKey, showPosition, type PlacedDefinition, type State } from 'tsbt';

/** Names of keys that are read in ways that the build cannot see, such as by a command. They get no warning. */
export const excludeLintKeys = settingKey<readonly string[]>(
  'excludeLintKeys',
  'Names of keys that get no warning when nothing reads a definition of them.',
  { minor: true },
);

/** Warns of each definition of the user's that nothing reads. `isOwn` says which definitions to look at. */
export async function warnOfUnread(state: State, isOwn: (placed: PlacedDefinition) => boolean): Promise<void> {
  const { build, host } = state;
  const candidates = build.graph.entries.all.filter(({ definitions }) => definitions.some(isOwn));
  if (candidates.length === 0 || !build.projects.some((project) => project.hasPlugin(UnusedPlugin))) return;
  const { findUnread } = await import('./unread.ts');
  const excluded = state.get(excludeLintKeys.in(build.rootProject));
  for (const { position, message } of findUnread(
    build,
    candidates.filter(({ key }) => !excluded.includes(key.name)),
    isOwn,
  )) {
    state.log.warn(`${showPosition(position, host.cwd)}: ${message}`);
  }
}

/** Warns at load of a definition that nothing reads, which is most often one in the wrong scope. */
export const UnusedPlugin = definePlugin({
  name: 'unused',
  description: 'Warns of definitions that nothing reads.',
  trigger: 'allRequirements',
  globalSettings: [excludeLintKeys.set([])],
  hooks(hooks) {
    hooks.load.tapPromise('unused', async (state) => {
      await warnOfUnread(state, ({ origin }) => origin === 'build' || origin === 'global');
      return state;
    });
  },
});
