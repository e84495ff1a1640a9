import type { Node, Run, RunningTask } from 'tsbt';

/** The cached tasks that have ended in each run. Only they know what they read beyond their `files` inputs. */
export const cachedTasks = new WeakMap<Run, Map<Node, RunningTask>>();

/** Notes a task that has ended, if a service's fingerprint could need it. */
export function noteEnded(task: RunningTask): void {
  const { run, node, options } = task;
  if (options.cache) cachedTasks.set(run, (cachedTasks.get(run) ?? new Map()).set(node, task));
}
