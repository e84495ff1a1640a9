import { definePlugin, type State } from 'tsbt';

let selecting: typeof import('./selection.ts') | undefined;
let idling: typeof import('./idle-command.ts') | undefined;

const isSelecting = ({ options }: State): boolean => ['filter', 'affected', 'shard'].some((name) => options.has(name));

/** `--filter`: runs tasks in some projects only. It also lets a command succeed for which no project is left. */
export const FilterPlugin = definePlugin({
  name: 'filter',
  description: 'Runs tasks only in the projects that --filter names.',
  trigger: 'allRequirements',
  hooks(hooks) {
    hooks.options.tap('filter', (options) => [
      ...options,
      {
        name: 'filter',
        value: 'GLOB',
        description:
          'Run tasks in the projects whose id, name or folder matches. app... adds dependencies, ...util dependents, ' +
          'and !GLOB leaves out. Repeat it for more.',
      },
    ]);
    hooks.load.tapPromise({ name: 'filter', stage: -20 }, async (state) => {
      if (isSelecting(state))
        [selecting, idling] = await Promise.all([import('./selection.ts'), import('./idle-command.ts')]);
      return state;
    });
    hooks.selectProjects.tap('filter', (projects, state) =>
      state.options.has('filter') ? selecting?.filtered(projects, state) : projects,
    );
    hooks.resolveCommand.tap({ name: 'filter', stage: -10 }, (word, state) =>
      isSelecting(state) ? idling?.idleCommand(word, state) : undefined,
    );
  },
});
