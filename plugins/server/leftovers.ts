import { isBuildError, userPosition } from 'tsbt';

const lingeringKinds = ['Timeout', 'TCPServerWrap'];

/** Whether a failed load may have had Node.js try a library. It remembers a failed import, even once that is mended. */
export function mayHaveFailedImport(error: unknown): boolean {
  if (!isBuildError(error)) return false;
  if (error.errors.length > 0) return error.errors.some(mayHaveFailedImport);
  const isInCode = /\.[cm]?[jt]s$/.test(error.position?.file ?? '');
  return isInCode && (error.cause !== undefined || error.message.includes('Cannot find the module'));
}

/** What users' code can leave in the process, and that an exit would have put an end to. */
export class Leftovers {
  #listeners: (() => boolean)[] = [];

  constructor() {
    process.on('newListener', (event: string, listener: Function) => {
      if (!userPosition(new Error())) return;
      const emitter: NodeJS.EventEmitter = process;
      this.#listeners.push(() => emitter.listeners(event).includes(listener));
    });
  }

  /** The number of timers and listening sockets that keep the process alive, and of users' listeners on it. */
  count(): number {
    this.#listeners = this.#listeners.filter((isAttached) => isAttached());
    return (
      this.#listeners.length + process.getActiveResourcesInfo().filter((kind) => lingeringKinds.includes(kind)).length
    );
  }
}
