import { showPath, type Build, type State } from 'tsbt';
import { checkoutIn, refreshOption } from './git.ts';

async function refreshed(state: State): Promise<State> {
  const { options, build } = state;
  const reloaded = await state.with({ options: options.with(refreshOption, String(Date.now())) }).reload(build.session);
  return reloaded.with({ options });
}

/** Does an `externalBuilds` command. */
export async function listBuilds(start: State, refresh: boolean, json: boolean): Promise<State> {
  const state = refresh ? await refreshed(start) : start;
  if (state.loadError) throw state.loadError;
  const { externalBuilds, externalProjects } = state.build;
  const idsIn = (build: Build): string[] =>
    externalProjects.filter(({ external }) => external?.build === build).map(({ id }) => id);
  const listed = externalBuilds.map((build) => ({
    root: build.root,
    projects: idsIn(build),
    git: checkoutIn(build.root) ?? null,
  }));
  if (json || state.options.has('json')) state.print(JSON.stringify(listed, undefined, 2));
  else if (listed.length === 0) state.log.info('This build uses no other.');
  else {
    for (const { root, projects, git } of listed) {
      const source = git ? `${git.address}#${git.ref} at ${git.commit.slice(0, 12)}` : showPath(root, state.host.cwd);
      state.print(`${source}: ${projects.join(', ')}`);
    }
  }
  return state;
}
