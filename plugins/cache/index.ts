import { command, commands, definePlugin, env, parsers, setting, type Build, type Node, type Project } from 'tsbt';
import { targetsParser, type Run, type State, type TaskContext } from 'tsbt';
import { beginEra } from './file/tracked-file.ts';
import { cacheLimit, sharedStore } from './keys.ts';
import type { Prediction } from './reason/prediction.ts';
import { visits } from './record/visits.ts';
import type { Session } from './session.ts';
import type { CacheExchange } from './shared/delegation.ts';
import { finishUploads } from './shared/uploads.ts';
import { activeCaches } from './task-cache.ts';

export { FileWitness } from './file/file-witness.ts';
export { hashText } from './file/hash.ts';
export { fileMoment, hashFile, type FileMoment } from './file/tracked-file.ts';
export type { FileContent } from './file/writing.ts';
export * from './keys.ts';
export type { Prediction } from './reason/prediction.ts';
export type { CacheExchange } from './shared/delegation.ts';
export type { CacheStore, Pieces, SharedStore } from './store/store.ts';
export { extraFilesOf, taskCache, type FileChanges, type TaskCache } from './task-cache.ts';

/** The absolute paths of the files that a project's cached tasks are recorded to have written, or those of one key. */
export async function recordedOutputs(build: Build, project: Project, keyName?: string): Promise<string[]> {
  return (await import('./record/recorded-outputs.ts')).outputsRecordedFor(build, project, keyName);
}

/** Call it before deleting or overwriting files. Of any that no task wrote as it is, it keeps a copy, and says so. */
export async function rescueOutputs(paths: readonly string[], { state, project }: TaskContext): Promise<void> {
  if (paths.length > 0) (await import('./record/recorded-outputs.ts')).rescueAmong(paths, state, project);
}

/** Of some files that are to be deleted, gives those that may be. It first keeps the copies that they need, and says so. */
export async function releaseFiles(paths: readonly string[], { state, project }: TaskContext): Promise<string[]> {
  return paths.length === 0 ? [] : (await import('./record/recorded-outputs.ts')).releaseAmong(paths, state, project);
}

/** What running some nodes would do to each task with a body, inputs first. It runs only `readOnly` tasks. */
export async function predictTasks(state: State, nodes: readonly Node[]): Promise<Prediction[]> {
  const { Predictor } = await import('./reason/prediction.ts');
  return (await new Predictor(state).predict(nodes)).map(({ key, status, isCached, reason }) => ({
    key,
    status,
    isCached,
    reason,
  }));
}

const cacheCommand = command(
  'cache',
  'Shows the size of the cache in the home folder; "cache clear" empties it.',
  parsers.sequence(parsers.oneOf('clear').optional, parsers.flag('--json')),
  async (state, [action, json]) => (await import('./store/store-command.ts')).showOrClear(state, action, json),
  {
    recovers: true,
    details: 'The cache limits itself to cacheLimit, or TSBT_CACHE_LIMIT, and drops what was used least recently.',
  },
);

const whyCommand = command(
  'why',
  'Says why a task would run now, and why it last ran.',
  (state) => parsers.sequence(parsers.flag('--json'), targetsParser(state), parsers.flag('--json')),
  async (state, [before, targets, after]) => (await import('./reason/why.ts')).explain(state, targets, before || after),
  { details: 'It names the file, input, variable or code that changed, and the chain of tasks behind that.' },
);

const sessions = new WeakMap<Run, Promise<Session>>();
let sessionModule: Promise<typeof import('./session.ts')> | undefined;

function sessionOf(run: Run): Promise<Session> {
  const session =
    sessions.get(run) ?? (sessionModule ??= import('./session.ts')).then(({ Session }) => new Session(run));
  sessions.set(run, session);
  return session;
}

/** The cache's help in moving the tasks of a run between machines. Ask for it before the run's first task. */
export async function cacheExchange(run: Run): Promise<CacheExchange> {
  return (await sessionOf(run)).exchange();
}

/** Skips or restores the tasks that have `options.cache`, and explains why a task runs. */
export const CachePlugin = definePlugin({
  name: 'cache',
  description: 'Skips a task whose inputs have not changed, and restores results that it has seen before.',
  trigger: 'allRequirements',
  globalSettings: [
    cacheLimit.set(setting({ limit: env('TSBT_CACHE_LIMIT') }, ({ limit }) => limit || '10 GB')),
    sharedStore.set(() => undefined),
    commands.append(cacheCommand, whyCommand),
  ],
  hooks(hooks) {
    hooks.beforeRun.tap('cache', ({ state }) => {
      beginEra();
      visits.set(state.build, { home: state.host.home, env: state.host.env });
      void sessionModule?.then(({ lookAhead }) => lookAhead(state.build));
    });
    hooks.aroundTask.tap('cache', (proceed, task) => {
      if (task.options.cache) return async () => (await sessionOf(task.run)).runCached(task, proceed);
      if (task.options.readOnly) return proceed;
      if (task.options.tags?.['script']) void sessions.get(task.run)?.then((session) => session.scriptStarts(task));
      return () => proceed().finally(() => task.status === 'fresh' || beginEra());
    });
    hooks.log.tap('cache', ({ task, level, message }) => {
      if (task?.options.cache) activeCaches.get(task.context)?.logged(level, message);
    });
    hooks.afterRun.tapPromise('cache', async (run) => (await sessions.get(run))?.finish());
    hooks.afterAttempt.tapPromise('cache', ({ state }) => finishUploads(state));
    hooks.unload.tapPromise('cache', (state) => finishUploads(state).then(() => state));
  },
});
