import { settingKey } from 'tsbt';

/**
 * What `~` watches besides the `files` inputs: files, folders and globs relative to the project, where a leading `!`
 * excludes. It is looked up in the scope of each task that runs, so `watchSources.in(doc)` counts only for `doc`.
 */
export const watchSources = settingKey<readonly string[]>(
  'watchSources',
  'The files, folders and globs that ~ watches besides the inputs of its tasks.',
);

/** Whether a program that `~` runs gets the keyboard. If it does, Ctrl-C stops the watch, and Enter does not. */
export const watchConnectInput = settingKey<boolean>(
  'watchConnectInput',
  'Whether a program that ~ runs gets the keyboard.',
  { minor: true },
);

/**
 * The milliseconds between two looks at the files, for a file system that sends no events, as a network share or a
 * container's mount may not. By default `~` waits for events.
 */
export const pollInterval = settingKey<number | undefined>(
  'pollInterval',
  'How many milliseconds ~ waits between looks at the files, in place of waiting for events.',
  { minor: true },
);
