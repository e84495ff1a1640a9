import { dependenciesOf, relativePath, Test, type TaskContext } from 'tsbt';
import { install } from './installation.ts';
import { wantedBy } from './loading.ts';
import { directReader, readRecord } from './record.ts';

/** The local part of `update`. It follows the package manager, which removes links that it does not know. */
export async function updateLocal(lists: readonly (readonly string[])[], context: TaskContext): Promise<void> {
  const { root } = context.state.build;
  const definition = readRecord(directReader, root)?.definition ?? '';
  const wanted = wantedBy(context.state, lists);
  const { missing, hasChanged } = await install({ root, wanted, definition, files: directReader }, context);
  if (missing[0]) throw missing[0];
  if (hasChanged) context.report({ status: 'ran', reason: 'the local dependencies changed' });
}

/** The digests of the local dependencies that a project can reach, for its `dependencyFingerprint`. */
export function localDigests({ project, state: { build } }: TaskContext): Record<string, string> {
  const { digests = {} } = readRecord(directReader, build.root) ?? {};
  const needed = dependenciesOf(project, { configuration: Test }).map((part) => part.project);
  const found = [build.rootProject, ...needed, project].map(
    (each) => digests[relativePath(build.root, each.directory)],
  );
  return Object.assign({}, ...found);
}
