import type { Invocation, State } from 'tsbt';

const uploads = new WeakMap<Invocation, Promise<unknown>[]>();

/** Notes an upload that goes on beside later tasks and commands. It must not reject. */
export function addUpload(invocation: Invocation, upload: Promise<unknown>): void {
  if (!uploads.get(invocation)?.push(upload)) uploads.set(invocation, [upload]);
}

/** Waits for all of an invocation's uploads, unless the user has lost patience. */
export async function finishUploads({ invocation, signal }: State): Promise<void> {
  const pending = uploads.get(invocation)?.splice(0) ?? [];
  if (pending.length === 0 || signal.aborted) return;
  await new Promise<void>((resolve) => {
    const end = (): void => resolve(signal.removeEventListener('abort', end));
    signal.addEventListener('abort', end);
    void Promise.all(pending).then(end);
  });
}
