import { definePlugin, Options, UsageError, type Node, type Run } from 'tsbt';
import { asJson, formatTable } from '../basics/index.ts';
import { predictTasks, type Prediction } from '../cache/index.ts';
import { dryRun } from './keys.ts';

export * from './keys.ts';

/** Of the tasks that make up one key, the one that says most about it. */
const byWeight: readonly Prediction['status'][] = ['fresh', 'restore', 'unsure', 'run'];
const verbs = { run: 'run', unsure: 'may run', restore: 'restore', fresh: 'fresh' };

/** Commands that change things by themselves, with no task that could be held back. */
const changing = /^(new|shutdown|cache\s+clear|session\s+save)(\s|$)/;

async function list({ state }: Run, roots: readonly Node[]): Promise<void> {
  const byKey = new Map<string, Prediction>();
  for (const prediction of await predictTasks(state, roots)) {
    const known = byKey.get(prediction.key);
    if (!known || byWeight.indexOf(prediction.status) > byWeight.indexOf(known.status))
      byKey.set(prediction.key, prediction);
  }
  const tasks = [...byKey.values()].filter(({ status, isCached }) => isCached || status !== 'fresh');
  const pending = tasks.filter(({ status }) => status !== 'fresh');
  if (state.options.has('json')) state.print(asJson({ tasks }, 2));
  else if (pending.length > 0) {
    state.print(
      formatTable(
        pending.map(({ key, status, reason }) => [verbs[status], key, reason]),
        state.host.stdout,
      ),
    );
  }
  const fresh = tasks.length - pending.length;
  state.log.info(`Nothing was run. ${pending.length} with work to do, ${fresh} fresh.`);
}

/** Runs the dry run of each task that has one of its own, and lists the others. */
async function rehearse(run: Run): Promise<undefined[]> {
  const { state, roots } = run;
  const ownDryRun = ({ owner: { scope, key } }: Node): Node | undefined => {
    const found = state.build.graph.find({ ...scope, task: key }, dryRun.info);
    return found?.owner.scope.task ? found : undefined;
  };
  const listed = roots.filter((root) => !ownDryRun(root));
  if (listed.length > 0 || roots.length === 0) await list(run, listed);
  const options = new Options(state.options.entries.filter(([name]) => name !== 'dry-run'));
  await state.with({ options }).runNodes(roots.flatMap((root) => ownDryRun(root) ?? []));
  return roots.map(() => undefined);
}

/** `--dry-run`: lists the tasks that would run, and why. */
export const DryRunPlugin = definePlugin({
  name: 'dry-run',
  description: 'Lists what would run, and why, in place of running it.',
  trigger: 'allRequirements',
  hooks(hooks) {
    hooks.options.tap('dry-run', (options) => [
      ...options,
      {
        name: 'dry-run',
        tasks: 'all',
        description:
          'List the tasks that would run, and why, and run none. publish packs and checks, and sends nothing.',
      },
    ]);
    hooks.beforeCommand.tap('dry-run', ({ line, command, state }) => {
      if (state.options.has('dry-run') && command.builtIn && changing.test(line)) {
        throw new UsageError(`${line} has no dry run: --dry-run holds back tasks, and this is a command.`);
      }
    });
    // Outermost, so that no other plugin prepares for a run that does not come.
    hooks.aroundRun.tap({ name: 'dry-run', stage: 100 }, (proceed, run) =>
      run.state.options.has('dry-run') ? () => rehearse(run) : proceed,
    );
  },
});
