import { join } from 'node:path';
import { definePlugin, isInside, onDemand, showPath, target } from 'tsbt';
import { recordedOutputs, releaseFiles } from '../cache/index.ts';
import { clean, cleanFiles, cleanKeepFiles, targetFolders } from './keys.ts';

export * from './keys.ts';

/** `clean`: deletes recorded outputs and tsbt's own files, and nothing else. */
export const CleanPlugin = definePlugin({
  name: 'clean',
  description: 'Deletes what tasks have written.',
  trigger: 'allRequirements',
  globalSettings: [cleanFiles.set([]), cleanKeepFiles.set([]), targetFolders.set(['tasks'])],
  projectSettings: onDemand(
    cleanFiles.appendFrom(
      { target, targetFolders },
      async ({ target, targetFolders }, { state, project, report }) => {
        report({ status: 'fresh' });
        return [...(await recordedOutputs(state.build, project)), ...targetFolders.map((name) => join(target, name))];
      },
      { readOnly: true },
    ),
    clean.from({ paths: cleanFiles, keep: cleanKeepFiles, target, targetFolders }, async (values, context) => {
      const { paths, keep, target } = values;
      const { project, log, host, state } = context;
      const [{ removePaths }, { sourceTest }] = await Promise.all([import('./removal.ts'), import('./sources.ts')]);
      const outputs = await recordedOutputs(state.build, project);
      // A build may have moved `target` to where git sees it.
      const isOwn = (file: string): boolean => values.targetFolders.some((name) => isInside(join(target, name), file));
      const { deleted, spared, outside } = await removePaths(paths, {
        build: state.build,
        directory: project.directory,
        keep,
        isSource: sourceTest(state.build, target, outputs),
        release: async (files) => [
          ...files.filter(isOwn),
          ...(await releaseFiles(
            files.filter((file) => !isOwn(file)),
            context,
          )),
        ],
      });
      for (const path of outside) log.warn(`${showPath(path, host.cwd)} is outside the build, so it stays.`);
      for (const path of spared) log.warn(`${showPath(path, host.cwd)} is or holds a file to keep, so that stays.`);
      if (deleted === 0) context.report({ status: 'fresh', reason: 'there was nothing to delete' });
      else log.debug(`Deleted ${deleted} ${deleted === 1 ? 'file' : 'files'}.`);
    }),
  ),
});
