import type { Invocation, State } from 'tsbt';

const uploads = new WeakMap<Invocation, Set<Promise<unknown>>>();

/** Notes an upload that goes on beside later tasks and commands. It must not reject. */
export function addUpload(invocation: Invocation, upload: Promise<unknown>): void {
  const pending = uploads.get(invocation) ?? new Set();
  uploads.set(invocation, pending.add(upload));
  void upload.then(() => pending.delete(upload));
}

/** Waits for all of an invocation's uploads, unless the user has lost patience. */
export async function finishUploads({ invocation, signal }: State): Promise<void> {
  const pending = uploads.get(invocation);
  if (!pending?.size || signal.aborted) return;
  await new Promise<void>((resolve) => {
    const end = (): void => resolve(signal.removeEventListener('abort', end));
    signal.addEventListener('abort', end);
    void Promise.all(pending).then(end);
  });
}
