import { join, resolve } from 'node:path';
import { relativePath, type TaskContext } from 'tsbt';
import { recordedOutputs } from '../../cache/index.ts';
import { watchFiles } from '../../watch/index.ts';
import { listSources } from '../config/source-list.ts';
import type { Compilation } from '../keys.ts';
import { fileFilter, pathList, type FileFilters } from './filters.ts';

/** What decides the hand-written sources of a configuration. */
export interface Selection extends FileFilters {
  /** Those that the compilations select. */
  readonly usual: readonly string[];
  readonly compilations: readonly Compilation[];
  readonly directories: readonly string[];
  /** The folders of the main code, which a configuration of tests inherits and must not take. */
  readonly inherited: readonly string[];
}

/** The value of `unmanagedSources` in a build that adds folders or sets filters. */
export async function selectSources(selection: Selection, context: TaskContext): Promise<string[]> {
  const { project, state } = context;
  context.report({ status: 'fresh' });
  const absolute = (paths: unknown): string[] =>
    pathList('unmanagedSourceDirectories', paths).map((path) => resolve(project.directory, path));
  const inherited = absolute(selection.inherited);
  const folders = absolute(selection.directories).filter((folder) => !inherited.includes(folder));
  const options = selection.compilations[0]?.options ?? {};
  await watchFiles(context, () =>
    folders.map((folder) => `${relativePath(project.directory, folder) || '.'}/**/*.{ts,tsx,mts,cts}`),
  );
  const include = folders.map((folder) => join(folder, '**', '*'));
  const found = folders.length > 0 ? listSources({ options, include, exclude: [] }).files : [];
  const outputs = new Set(found.length > 0 ? await recordedOutputs(state.build, project, 'compile') : []);
  const passes = fileFilter(selection, project.directory);
  return [...new Set([...selection.usual, ...found.filter((path) => !outputs.has(path))])].filter((path) =>
    passes(path, project.directory),
  );
}
