import { command, commands, definePlugin, parsers, type Build, type BuildRequest, type Plugin } from 'tsbt';
import { WorkspacePlugin } from '../workspace/index.ts';

/** Loaded with the first other build, before which there is nothing to mirror, run or close. */
let work: typeof import('./work.ts') | undefined;
const loadWork = async (): Promise<NonNullable<typeof work>> => (work ??= await import('./work.ts'));

/**
 * Loads the build in a folder for another, as the built-in tap on `loadBuild` does. `plugins` are added to it: they may
 * give it projects and settings that its own files do not. A build that is reached in two ways is loaded once.
 */
export async function loadExternalBuild(
  folder: string,
  request: BuildRequest,
  plugins: readonly Plugin[] = [],
): Promise<Build> {
  return (await loadWork()).loadGuest(folder, request, plugins);
}

const listCommand = command(
  'externalBuilds',
  'Lists the other builds that this one uses; "externalBuilds refresh" fetches their branches and tags again.',
  parsers.sequence(parsers.oneOf('refresh').optional, parsers.flag('--json')),
  async (state, [action, json]) => (await import('./listing.ts')).listBuilds(state, action === 'refresh', json),
  { recovers: true },
);

/** Lets a project depend on a project of another build, in a folder or a git repository. */
export const ExternalPlugin = definePlugin({
  name: 'external',
  description: 'Fetches and loads the other builds that externalProject names, and runs their tasks.',
  requires: [WorkspacePlugin],
  trigger: 'allRequirements',
  globalSettings: [commands.append(listCommand)],
  buildSettings: (context) => (context.externalProjects.length > 0 ? (work?.mirror(context) ?? []) : []),
  hooks(hooks) {
    // After users' taps, which may take over any build.
    const last = { name: 'external', stage: 1 };
    hooks.resolveBuild.tapPromise(last, async (request) => (await loadWork()).resolveBuild(request));
    hooks.loadBuild.tapPromise(last, (folder, request) => loadExternalBuild(folder, request));
    // Even if other taps answer both, the projects need their keys.
    hooks.resolveBuild.tapPromise({ name: 'external', stage: -Infinity }, async () => void (await loadWork()));
    hooks.resolveCommand.tap({ name: 'external', stage: -1 }, (word, state) => work?.commandFor(word, state));
    hooks.unload.tapPromise('external', async (state) => (await work?.closeGuests(state.invocation)) ?? state);
  },
});
