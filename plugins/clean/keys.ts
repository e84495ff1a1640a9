import { settingKey, taskKey } from 'tsbt';

/** Deletes `cleanFiles`, less `cleanKeepFiles`. */
export const clean = taskKey<void>('clean', "Deletes what the project's tasks have written.");

/**
 * The files and folders that `clean` deletes, absolute or relative to the project. It starts as the outputs that tasks
 * have recorded, and tsbt's own folders in `target`.
 */
export const cleanFiles = taskKey<readonly string[]>('cleanFiles', 'The files and folders that clean deletes.');

/** The files and folders that `clean` leaves, even where it deletes a folder around them. */
export const cleanKeepFiles = taskKey<readonly string[]>('cleanKeepFiles', 'The files and folders that clean leaves.', {
  minor: true,
});

/**
 * The names of the folders in `target` that are tsbt's own. `clean` deletes these and not `target` itself, in which
 * Cargo or Maven may keep files too.
 */
export const targetFolders = settingKey<readonly string[]>(
  'targetFolders',
  "The names of tsbt's own folders in target, which clean deletes.",
  { minor: true },
);
