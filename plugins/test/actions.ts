import { BuildError, createExec, isBuildError, toError, userPosition, type TaskContext } from 'tsbt';
import type { TestAction, TestOption } from './options.ts';

/** A context with some members replaced. A spread would create the task's folder, and lose what the cache knows it by. */
export function contextWith(context: TaskContext, members: Partial<TaskContext>): TaskContext {
  const descriptors = Object.getOwnPropertyDescriptors(members);
  return Object.create(context, descriptors);
}

/** Runs the build's own code, and says in an error of its what that code was for. */
export async function attributed(subject: string, work: () => unknown): Promise<void> {
  try {
    await work();
  } catch (thrown) {
    const cause = toError(thrown);
    if (isBuildError(cause) && cause.category === 'interrupt') throw cause;
    const { hint, position = userPosition(cause) } = isBuildError(cause) ? cause : { hint: undefined };
    throw new BuildError(`${subject} failed: ${cause.message}`, { hint, position, cause });
  }
}

/** After an interrupt, the task's own `exec` starts nothing. */
function uninterrupted(context: TaskContext): TaskContext {
  if (!context.signal.aborted) return context;
  const { host, log, project } = context;
  const signal = AbortSignal.timeout(3000);
  return contextWith(context, { signal, exec: createExec({ host, log, signal, directory: project.directory }) });
}

/** Runs the setups, then some work, and then every cleanup whatever has failed. The first failure is the one thrown. */
export async function withActions<T>(
  options: readonly TestOption[],
  context: TaskContext,
  work: () => Promise<T>,
): Promise<T> {
  const setups = options.flatMap((each): TestAction[] => ('setup' in each ? [each.setup] : []));
  const cleanups = options.flatMap((each): TestAction[] => ('cleanup' in each ? [each.cleanup] : []));
  const prepareAndWork = async (): Promise<T> => {
    for (const setup of setups) await attributed("The tests' setup", () => setup(context));
    return work();
  };
  const [ending] = await Promise.allSettled([prepareAndWork()]);
  const failures: unknown[] = ending.status === 'rejected' ? [ending.reason] : [];
  for (const cleanup of cleanups) {
    await attributed("The tests' cleanup", () => cleanup(uninterrupted(context))).catch((error: unknown) => {
      if (failures.push(error) > 1) context.log.error(toError(error).message);
    });
  }
  if (ending.status === 'rejected' || failures.length > 0) throw failures[0];
  return ending.value;
}
