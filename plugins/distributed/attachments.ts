import type { TaskContext } from 'tsbt';

/** What bodies have attached here, which an agent sends on. */
export const outgoing = new WeakMap<TaskContext, unknown>();
/** What has come from agents with the failures of tasks. */
export const incoming = new WeakMap<TaskContext, unknown>();

/**
 * For the body of a cached task that is about to fail, and so will send back no files: if it is running on an agent,
 * this JSON data goes to the coordinator with the error, with its paths made the coordinator's.
 */
export function attachToFailure(context: TaskContext, data: unknown): void {
  outgoing.set(context, data);
}

/** For `afterTask`: what a task that failed on an agent gave to {@link attachToFailure} there, if anything. */
export function attachedByAgent(context: TaskContext): unknown {
  return incoming.get(context);
}
