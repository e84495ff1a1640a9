import type { Invocation, LogEntry, Run, RunningTask, State, TaskContext, TaskOutcome } from 'tsbt';

/** What the plugin's taps tell a `~` that is running. */
export interface Observer {
  startTask(task: RunningTask): void;
  endTask(task: RunningTask, outcome: TaskOutcome): void;
  endRun(run: Run): void;
  /** Adds a list that a task has computed. */
  addList(directory: string, patterns: readonly string[]): void;
  terminalChanged(isTaken: boolean): void;
  /** Whether a message is only the watch's own cancelling of a round, which is no error. */
  hides(entry: LogEntry): boolean;
}

/** The watch of each invocation that has one. */
export const watches = new WeakMap<Invocation, Observer>();

/**
 * Tells `~` of files, folders and globs, relative to the project, that a task finds by itself. Await it before reading
 * them. `list` is called only under `~`.
 */
export async function watchFiles(
  { state, project }: TaskContext,
  list: () => readonly string[] | Promise<readonly string[]>,
): Promise<void> {
  const watch = watches.get(state.invocation);
  if (watch) watch.addList(project.directory, await list());
}

/** Has the `~` of one invocation, if it has one now, also watch what the tasks of another read, which works for it. */
export function shareWatch(outer: Invocation, inner: Invocation): void {
  const watch = watches.get(outer);
  if (watch) watches.set(inner, watch);
  else watches.delete(inner);
}

/** Whether a command is running under `~`, and so will be run again. */
export const isWatching = ({ invocation }: State): boolean => watches.has(invocation);
