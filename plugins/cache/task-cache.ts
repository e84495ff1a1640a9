import { lstatSync } from 'node:fs';
import type { LogLevel, RunningTask, TaskContext } from 'tsbt';
import { statIfPresent } from './file/stamp.ts';
import type { FileMoment } from './file/tracked-file.ts';
import { pendingAmong, writePending, type FileContent } from './file/writing.ts';
import { Rescue } from './output/rescue.ts';

/** How a task's files differ from when it last succeeded here. All paths are absolute. */
export interface FileChanges {
  readonly added: readonly string[];
  readonly changed: readonly string[];
  readonly removed: readonly string[];
  /** Outputs that have since been edited or deleted. */
  readonly damagedOutputs: readonly string[];
  /** Whether nothing else differs: no code, no variable, and no value or output of an input. */
  readonly onlyFiles: boolean;
}

/** What the body of a cached task can ask and tell the cache. Paths may be relative to the project. */
export interface TaskCache {
  /** `undefined` if the body must assume that everything changed: at first, after a failure, and under `--force`. */
  readonly changes: FileChanges | undefined;
  /** A hash of the task's code and inputs, the same in every checkout; `undefined` where the task is not being cached. */
  readonly fingerprint?: string;
  /**
   * Names files that the result depends on, and that were only found while running. A path at which there is nothing
   * counts as that, and a folder counts by the names in it.
   * @param readAt a `fileMoment()` by which they had been read, so that tasks that read them together share one check
   */
  read(paths: Iterable<string>, readAt?: FileMoment): void;
  /** Names environment variables that the result depends on, and that were only found to be read while running. */
  readEnv(names: Iterable<string>): void;
  /**
   * Names output files that were only known while running. Name all of them, also those that were already right: earlier
   * outputs that are not named again are deleted. Call it before throwing too, so that `clean` knows of them.
   */
  wrote(paths: Iterable<string>): void;
  /**
   * Writes files with their folders, and leaves those that are already right untouched. The cache then need not read
   * them back. Of a file that no task wrote, a copy is kept first. It writes with the cache off too, and does not name them as outputs.
   */
  write(files: Iterable<FileContent>): void;
  /** Keeps this result out of the cache, so that the task runs again next time. */
  discard(reason: string): void;
}

/** With no record of what the task wrote before, a file in its way is only presumed to be that. */
function writeUnrecorded(files: Iterable<FileContent>, { state }: TaskContext): void {
  const pending = pendingAmong(files);
  const replaced = pending.filter(({ path, isNew }) => !isNew && statIfPresent(lstatSync, path)?.isFile());
  const rescue = new Rescue(state);
  try {
    rescue.before(
      'writing',
      replaced.map(({ path }) => ({ path, authorship: 'presumed', isEdited: false })),
    );
    writePending(pending);
  } finally {
    rescue.report();
  }
}

const inactive = (context: TaskContext): TaskCache => ({
  changes: undefined,
  read() {},
  readEnv() {},
  wrote() {},
  write: (files) => writeUnrecorded(files, context),
  discard() {},
});

/** The cached tasks whose bodies are running. `logged` is told of each message that one writes. */
export const activeCaches = new WeakMap<TaskContext, TaskCache & { logged(level: LogLevel, message: string): void }>();

/** The cache as a task's body sees it. Where the task is not being cached, it knows nothing and does nothing. */
export function taskCache(context: TaskContext): TaskCache {
  return activeCaches.get(context) ?? inactive(context);
}

/** For each cached task that has ended, a function that lists the files on which its result depends. */
export const dependedOn = new WeakMap<RunningTask, () => string[]>();

/**
 * The absolute paths on which a cached task's result depends, among them those that no `files()` input shows. Ask in
 * `afterTask`; it is the same whether the task ran, was restored or was fresh.
 */
export function extraFilesOf(task: RunningTask): readonly string[] {
  return dependedOn.get(task)?.() ?? [];
}
