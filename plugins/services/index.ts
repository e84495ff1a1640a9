import {
  aggregate,
  command,
  commands,
  constant,
  definePlugin,
  dynamicInputTask,
  dynamicTask,
  onDemand,
  parsers,
} from 'tsbt';
import { Runtime, task, type Hooks, type State, type TaskContext } from 'tsbt';
import { listingFlags } from '../basics/index.ts';
import { forkOptions, type ForkOptions, type Program } from '../fork/index.ts';
import { discoveredMainModules, mainModule, moduleProgram, run, RunPlugin } from '../run/index.ts';
import { watchSources } from '../watch/index.ts';
import { noteEnded } from './cached-tasks.ts';
import { followCommand } from './commands.ts';
import { loaded } from './definition.ts';
import { bgRun, bgRunMain, type Job } from './keys.ts';
import type { Supervisor } from './supervisor.ts';

export { service, type Readiness, type Service, type ServiceSpec } from './definition.ts';
export * from './keys.ts';

const jobs = (): Promise<typeof import('./jobs.ts')> => import('./jobs.ts');

const args = parsers.words('<argument>');
const fork = forkOptions(Runtime, run);
const module = parsers.word('<module>', { suggestions: discoveredMainModules });

const startJob = async (
  { program, args, fork }: { program: Program; args: string[]; fork: ForkOptions },
  context: TaskContext,
): Promise<Job> => (await jobs()).startJob({ ...program, args }, fork, context);

const bgList = command(
  'bgList',
  'Lists the programs that bgRun has started.',
  listingFlags,
  async (state, { json }) => (await jobs()).listJobs(state, json),
  { standalone: true, optionsOnly: true },
);

const bgStop = command(
  'bgStop',
  'Stops programs that bgRun has started: by number, by project, or all of them.',
  (state) =>
    parsers.words('<job>', { suggestions: dynamicTask({}, async () => constant((await jobs()).jobNames(state))) }),
  async (state, names) => {
    if ((await (await jobs()).stopJobs(state, names)) === 0) state.log.info('There are no jobs.');
  },
  { standalone: true },
);

const supervisorOf = (state: State): Supervisor | undefined => loaded.supervision?.supervisorOf(state);

function superviseServices(hooks: Hooks): void {
  hooks.beforeTask.tap('services', (task) => loaded.supervision?.beginTask(task));
  // Inside the cache's own tap, where the cache listens to the task.
  hooks.aroundTask.tap({ name: 'services', stage: -1 }, (proceed, task) => {
    if (!task.options.cache || !supervisorOf(task.run.state)) return proceed;
    return () => {
      loaded.supervision?.keepUncached(task);
      return proceed();
    };
  });
  hooks.afterTask.tap('services', (task, outcome) => {
    noteEnded(task);
    return supervisorOf(task.run.state)?.endTask(task, outcome);
  });
  hooks.aroundRun.tap('services', (proceed, run) => async () => {
    const values = await proceed().catch(async (error: unknown) => {
      await supervisorOf(run.state)?.endRun(run, false);
      throw error;
    });
    await supervisorOf(run.state)?.endRun(run, true);
    return values;
  });
  hooks.aroundCommand.tap('services', (proceed, event) => () => followCommand(proceed, event));
  hooks.afterCommand.tap('services', ({ state }) => supervisorOf(state)?.endCommand(state));
  // Last, since it may wait for an interrupt.
  hooks.afterAttempt.tap({ name: 'services', stage: Infinity }, ({ state, error }) =>
    supervisorOf(state)?.endLine(state, !error),
  );
  hooks.afterInvocation.tap('services', (state) => supervisorOf(state)?.stop(() => true));
}

/** Long-running processes: services that tasks use, and jobs in the background. */
export const ServicesPlugin = definePlugin({
  name: 'services',
  description: 'Runs services for the tasks that need them, and programs in the background.',
  requires: [RunPlugin],
  trigger: 'allRequirements',
  globalSettings: [
    commands.append(bgList, bgStop),
    [bgRun, bgRunMain].map((key) => [aggregate.in(key).set(false), watchSources.in(key).set(watchSources.in(run))]),
  ],
  projectSettings: onDemand(
    bgRun.from({ args, program: moduleProgram(mainModule.in(Runtime, run)), fork }, startJob),
    bgRunMain.set(
      dynamicInputTask({ module, args }, ({ module, args }) =>
        task({ program: moduleProgram(module), args: constant(args), fork }, startJob),
      ),
    ),
  ),
  hooks(hooks) {
    superviseServices(hooks);
    hooks.beforeCommand.tapPromise('services', async ({ command, state }) => {
      if (command.builtIn && command.name === 'shutdown') await (await jobs()).stopJobs(state, []);
    });
  },
});
