import { taskKey } from 'tsbt';

/**
 * Scoped to a task, as in `dryRun.in(publish)`: what `--dry-run` runs when that task is asked for, in place of listing
 * it. It may build, but must change nothing outside the build.
 */
export const dryRun = taskKey<unknown>('dryRun', "A task's own dry run.", { minor: true });
