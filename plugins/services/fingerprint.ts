import { expandPatterns, inputsOf, walk, type Node, type RunningTask } from 'tsbt';
import { asJson } from '../basics/index.ts';
import { extraFilesOf, hashFile, hashText, recordedOutputs } from '../cache/index.ts';
import { run as runKey } from '../run/index.ts';
import { watchFiles, watchSources } from '../watch/index.ts';
import type { Request } from './launch.ts';

/**
 * A hash of all that a service is started from: its inputs' values, and each file that it or any task behind it reads or
 * is recorded to have written. The outputs count because a source may be saved between a compile and this hash.
 *
 * @param ended the cached tasks that have ended in this run
 */
export async function fingerprintOf(
  request: Request,
  task: RunningTask,
  ended: ReadonlyMap<Node, RunningTask> | undefined,
): Promise<string> {
  const { run, node, project, context } = task;
  const { state } = run;
  const { scope, key } = node.owner;
  // Those of `run` name the JavaScript that is run as it is, which no task reads.
  const patterns = [key, ...(request.program ? [runKey.info] : [])].flatMap(
    (task) => state.get(watchSources.optional, { ...scope, task }) ?? [],
  );
  await watchFiles(context, () => patterns);
  const paths = new Set([...expandPatterns(project.directory, patterns), request.program?.file ?? []].flat());
  const cached: RunningTask[] = [];
  const leave = (each: Node): void => {
    const result = each.recipe.type === 'files' ? run.resultOf(each) : undefined;
    if (result?.ok && Array.isArray(result.value)) for (const path of result.value) paths.add(path);
    const known = ended?.get(each);
    if (known) cached.push(known);
  };
  walk([node.parent ?? node], (each) => [...inputsOf(each), run.continuationOf(each) ?? []].flat(), { leave });
  for (const each of cached) {
    const outputs = await recordedOutputs(state.build, each.project, each.node.owner.key.name);
    for (const path of [...extraFilesOf(each), ...outputs]) paths.add(path);
  }
  const files = [...paths].sort().flatMap((path) => {
    const hash = hashFile(path);
    return hash === undefined ? [] : [path, hash];
  });
  try {
    return hashText(asJson([request, files]));
  } catch {
    // A value that holds itself cannot be compared, and so counts as changed.
    return String(Math.random());
  }
}
