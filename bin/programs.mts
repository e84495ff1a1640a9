import { Interrupt, toError } from '../core/error/build-error.ts';
import { startInForeground } from '../core/host/host.ts';
import type { ClientMessage, ServerMessage } from '../plugins/server/protocol.cts';

export { stopProcess } from '../core/host/child.ts';

/** The programs that the client runs for the server, since only its own children can have its terminal. */
export class Programs {
  readonly #tell: (message: ClientMessage) => void;
  readonly #running = new Map<number, { readonly controller: AbortController; readonly ended: Promise<void> }>();

  constructor(tell: (message: ClientMessage) => void) {
    this.#tell = tell;
  }

  /** Starts or cancels a program. */
  accept(message: Extract<ServerMessage, { type: 'start' | 'cancel' }>): void {
    const { id } = message;
    if (message.type === 'cancel') return this.#running.get(id)?.controller.abort(new Interrupt(message.signal));
    const controller = new AbortController();
    const run = async (): Promise<void> => {
      const { process: child, ownGroup, exit } = startInForeground({ ...message.program, signal: controller.signal });
      if (child.pid !== undefined) this.#tell({ type: 'started', id, pid: child.pid, ownGroup });
      this.#tell({ type: 'ended', id, exit: await exit });
    };
    const ended = run()
      .catch((error: unknown) => this.#tell({ type: 'ended', id, error: toError(error).message }))
      .finally(() => this.#running.delete(id));
    this.#running.set(id, { controller, ended });
  }

  /** Stops whatever is still running, as when the server has died. */
  async stopAll(): Promise<void> {
    const running = [...this.#running.values()];
    for (const { controller } of running) controller.abort();
    await Promise.all(running.map(({ ended }) => ended));
  }
}
