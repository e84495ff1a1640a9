import { definePlugin, type Build, type Project } from 'tsbt';

export { hashText } from './file/hash.ts';
export { hashFile } from './file/tracked-file.ts';
export { taskCache, type FileChanges, type TaskCache } from './task-cache.ts';

/** The absolute paths of the files that a project's cached tasks are recorded to have written. */
export async function recordedOutputs(_build: Build, _project: Project): Promise<string[]> {
  return [];
}

/** Skips or restores the tasks that have `options.cache`. */
export const CachePlugin = definePlugin({
  name: 'cache',
  description: 'Skips a task whose inputs have not changed, and restores results that it has seen before.',
  trigger: 'allRequirements',
});
