import { definePlugin, type Invocation, type Project, type State } from 'tsbt';
import { FilterPlugin } from '../filter/index.ts';
import { unsharedFiles } from './keys.ts';

export * from './keys.ts';

let findUnaffected: ((state: State) => ReadonlySet<string>) | undefined;

/** By folder, which outlasts a reload. What one command writes must not change the choice for the next on its line. */
const known = new WeakMap<Invocation, ReadonlySet<string>>();

function affectedOf(projects: readonly Project[], state: State): readonly Project[] {
  const spared = known.get(state.invocation) ?? findUnaffected?.(state) ?? new Set();
  known.set(state.invocation, spared);
  return projects.filter(({ directory }) => !spared.has(directory));
}

/** `--affected[=<ref>]`: runs tasks only in the projects that the changes on a branch can reach. */
export const AffectedPlugin = definePlugin({
  name: 'affected',
  description: 'Runs tasks only in the projects that changes can reach.',
  requires: [FilterPlugin],
  trigger: 'allRequirements',
  globalSettings: [unsharedFiles.set(['**/*.md', 'docs/**', '.changeset/**', '.vscode/**', '.idea/**'])],
  hooks(hooks) {
    hooks.options.tap('affected', (options) => [
      ...options,
      {
        name: 'affected',
        value: 'REF',
        valueIsOptional: true,
        description:
          'Run tasks only in projects that the changes since the merge base with REF, or the main branch, can reach.',
      },
    ]);
    hooks.load.tapPromise({ name: 'affected', stage: -20 }, async (state) => {
      if (state.options.has('affected')) findUnaffected = await (await import('./affected-projects.ts')).loadFinder();
      return state;
    });
    hooks.selectProjects.tap({ name: 'affected', stage: 20 }, (projects, state) =>
      state.options.has('affected') && !state.loadError ? affectedOf(projects, state) : projects,
    );
    hooks.afterAttempt.tap('affected', ({ state }) => void known.delete(state.invocation));
  },
});
