import { Interrupt, isBuildError } from '../error/build-error.ts';
import { gracePeriodMs } from '../host/child.ts';
import { noteEnvFiles } from './env-files.ts';
import type { BodyRecipe, TaskInRun } from './running-task.ts';
import type { Scheduler } from './scheduler.ts';

/** Waits for users' code. Once `signal` has aborted, it gets a little longer than a child process, and is then left behind. */
export function untilAbandoned<T>(work: T | PromiseLike<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const startWaiting = (): void => void (timer = setTimeout(() => reject(signal.reason), gracePeriodMs + 500));
    if (signal.aborted) startWaiting();
    else signal.addEventListener('abort', startWaiting, { once: true });
    void Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => {
        signal.removeEventListener('abort', startWaiting);
        clearTimeout(timer);
      });
  });
}

/** What ended a signal, as the error to show. */
export function interruptOf(signal: AbortSignal): Error {
  return isBuildError(signal.reason) ? signal.reason : new Interrupt();
}

/** Runs a body. It may write a `.env` file after its first message, and what it has logged or thrown is stored next. */
async function watchingEnvFiles(task: TaskInRun, body: () => unknown): Promise<unknown> {
  const note = (): void => noteEnvFiles(task.run.state, task.project);
  const hasLogged = (): boolean => task.body === 'has logged';
  task.body = 'silent';
  try {
    const value = await body();
    if (hasLogged()) note();
    return value;
  } catch (error) {
    note();
    throw error;
  }
}

/** Runs a task's body inside the hooks, when the restrictions allow. `onError` is called before another task may start. */
export async function runBody(
  task: TaskInRun,
  recipe: BodyRecipe,
  scheduler: Scheduler,
  events: { onStart(): void; onError(error: unknown): void },
): Promise<unknown> {
  const { signal, state } = task.run;
  const { hooks } = state.build;
  task.place = { scheduler, release: await scheduler.acquire(recipe.options.tags) };
  try {
    signal.throwIfAborted();
    events.onStart();
    await hooks.beforeTask.promise(task);
    task.signal.throwIfAborted();
    const body = async (): Promise<unknown> => {
      const value = await watchingEnvFiles(task, () => recipe.body(task.values, task.context));
      // A body that was cancelled may have returned with its work half done.
      task.signal.throwIfAborted();
      return value;
    };
    return await untilAbandoned(hooks.aroundTask.call(body, task)(), task.signal);
  } catch (thrown) {
    // How a cancelled body ends says nothing of why it was cancelled.
    const error: unknown = task.signal.aborted && !signal.aborted ? task.signal.reason : thrown;
    events.onError(error);
    throw error;
  } finally {
    task.place?.release();
    task.place = undefined;
  }
}
