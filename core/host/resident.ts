const residents = new Map<string, { readonly tool: unknown; dispose(): unknown }>();

/**
 * A tool that outlives commands and reloads, such as a compiler process. The first call with a name creates it; later
 * calls return the same one. It is disposed when tsbt exits.
 */
export function resident<T>(name: string, create: () => T, dispose: (tool: T) => unknown = () => {}): T {
  if (!residents.has(name)) {
    const tool = create();
    residents.set(name, { tool, dispose: () => dispose(tool) });
  }
  // A name stands for one type of tool; only its creator uses it.
  return residents.get(name)?.tool as T;
}

/** Disposes of one resident tool, so that its next use creates a new one. */
export async function disposeResident(name: string): Promise<void> {
  const entry = residents.get(name);
  residents.delete(name);
  await entry?.dispose();
}

/** Disposes of every resident tool. A program that uses tsbt as a library calls this before it exits. */
export async function disposeResidents(): Promise<void> {
  await Promise.allSettled([...residents.keys()].map(disposeResident));
}
