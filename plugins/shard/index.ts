import { definePlugin, task, type Node } from 'tsbt';
import { FilterPlugin } from '../filter/index.ts';
import { testShare } from '../test/index.ts';

let sharding: typeof import('./split.ts') | undefined;

/** What each run under `--shard` was asked for, by its signal. */
const rootsOf = new WeakMap<AbortSignal, readonly Node[]>();

const share = task(
  {},
  (_, { state, signal, report }) => {
    report({ status: 'fresh' });
    const roots = rootsOf.get(signal);
    return roots && sharding?.testShareOf(state, roots);
  },
  { readOnly: true, tags: { all: 0 } },
);

/** `--shard i/n`: does one part of the work, so that n jobs together do all of it once. */
export const ShardPlugin = definePlugin({
  name: 'shard',
  description: 'Splits projects and test files between the jobs of a CI run.',
  requires: [FilterPlugin],
  trigger: 'allRequirements',
  buildSettings: [testShare.set(share)],
  hooks(hooks) {
    hooks.options.tap('shard', (options) => [
      ...options,
      {
        name: 'shard',
        value: 'I/N',
        description: 'Do the Ith of N parts: of the test files, and for other tasks of the projects.',
      },
    ]);
    hooks.load.tapPromise({ name: 'shard', stage: -20 }, async (state) => {
      if (state.options.has('shard')) sharding = await import('./split.ts');
      return state;
    });
    hooks.beforeCommand.tap('shard', ({ state }) => void (state.options.has('shard') && sharding?.shardOf(state)));
    hooks.selectProjects.tap({ name: 'shard', stage: 10 }, (projects, state, key) =>
      state.options.has('shard') && key ? sharding?.ownProjects(projects, state, key) : projects,
    );
    hooks.aroundRun.tap({ name: 'shard' }, (proceed, { state, roots, signal }) => {
      if (state.options.has('shard')) rootsOf.set(signal, roots);
      return proceed;
    });
  },
});
