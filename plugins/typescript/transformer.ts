import {
  constant,
  dynamicTask,
  ifCustomized,
  mapTask,
  parallel,
  task,
  taskKey,
  BuildError,
  outsidePosition,
} from 'tsbt';
import type { Definitions, Task, TaskContext, TaskInputs, Values } from 'tsbt';
import { taskCache } from '../cache/index.ts';
import { outputTransformers, type CompilerOutputFile, type OutputTransformer, type RewrittenOutput } from './keys.ts';

/**
 * Makes an entry for `outputTransformers`. `rewrite` gets each file of output but source maps, and the values of the
 * inputs. All the output is made again when one of those changes, or the module that calls this, or what that imports.
 */
export function outputTransformer<Inputs extends TaskInputs>(
  inputs: Inputs,
  rewrite: (
    output: CompilerOutputFile,
    values: Values<Inputs>,
    context: TaskContext,
  ) => RewrittenOutput | PromiseLike<RewrittenOutput>,
): Task<OutputTransformer> {
  const position = outsidePosition();
  if (typeof rewrite !== 'function') throw new BuildError('A function must follow the inputs.', { position });
  const values = mapTask(inputs, (all) => all);
  // With the cache off nothing tells what has changed, so it is taken to be everything.
  const identity = task(
    { values, code: constant(String(rewrite)) },
    (_, context) => taskCache(context).fingerprint ?? String(Math.random()),
    { tags: { all: 0 }, cache: {}, position },
  );
  return mapTask({ values, identity }, ({ values, identity }) => ({
    identity,
    rewrite: (output, context) => rewrite(output, values, context),
  }));
}

/** The values of `outputTransformers`. */
export const activeTransformers = taskKey<readonly OutputTransformer[]>(
  'activeTransformers',
  "What rewrites the compiler's output.",
  { namespace: 'typescript' },
);

/** Defines `activeTransformers` in a project. */
export const transformerDefinitions: Definitions = ifCustomized(
  [outputTransformers],
  activeTransformers.set(
    dynamicTask({ tasks: outputTransformers }, ({ tasks }) => {
      if (tasks.every((each) => each?.kind === 'task')) return parallel(tasks);
      throw new BuildError('outputTransformers holds something that is no task.', {
        hint: 'Append outputTransformer({}, (output) => ...).',
      });
    }),
  ),
);
