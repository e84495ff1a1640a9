import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { BuildError, isRecord, toError } from 'tsbt';
import type { InstallContext } from './install-context.ts';

/** How long after its holder's death a lock is taken over. A live holder renews it five times as often. */
const staleMs = 10_000;
const pollMs = 50;

/** Does some work while no other task or process holds the lock of the same path. `what` says what is waited for. */
export async function withLock<T>(
  path: string,
  what: string,
  { log, signal }: Pick<InstallContext, 'log' | 'signal'>,
  work: () => Promise<T>,
): Promise<T> {
  const { lock } = (await import('proper-lockfile')).default;
  const tryLock = async (): Promise<(() => Promise<void>) | undefined> => {
    try {
      mkdirSync(dirname(path), { recursive: true });
      const onCompromised = (error: Error): void => log.debug(`The lock for ${what} was lost: ${error.message}`);
      return await lock(path, { realpath: false, stale: staleMs, update: staleMs / 5, onCompromised });
    } catch (cause) {
      if (isRecord(cause) && cause.code === 'ELOCKED') return undefined;
      throw new BuildError(`Cannot start ${what}: ${toError(cause).message}`, { cause });
    }
  };
  let release = await tryLock();
  if (!release) log.info(`Waiting for ${what} that is already under way.`);
  while (!release) {
    await delay(pollMs);
    signal.throwIfAborted();
    release = await tryLock();
  }
  try {
    return await work();
  } finally {
    // Releasing fails only if the lock was lost, which has been logged.
    await release().catch(() => {});
  }
}
