import { BuildError, childController, Interrupt, isRecord, stopProcess } from 'tsbt';
import type { Environment, Exit, ForegroundRequest, Host } from 'tsbt';
import type { ClientMessage, Request, Screens } from './protocol.cts';
import { RemoteInput, remoteOutput, type Screen, type Tell } from './remote-streams.ts';

/** A program that the client is running. */
interface Program {
  readonly resolve: (exit: Exit) => void;
  readonly reject: (error: Error) => void;
  started?: { readonly pid: number; readonly ownGroup: boolean };
}

/** The host that is a client at the other end of a socket. */
export class RemoteHost implements Host {
  readonly request: Request;
  readonly cwd: string;
  readonly home: string;
  readonly env: Environment;
  readonly stdin: RemoteInput;
  readonly stdout: Screen;
  readonly stderr: Screen;
  readonly signal: AbortSignal;
  readonly #controller = childController();
  readonly #tell: Tell;
  readonly #listeners: (() => void)[] = [];
  readonly #programs = new Map<number, Program>();
  /** How to stop each child that nothing else would. */
  readonly #children = new Map<number, () => Promise<void>>();
  #stopping: Promise<unknown> = Promise.resolve();
  #programCount = 0;

  constructor(request: Request, env: Environment, tell: Tell) {
    this.request = request;
    this.cwd = request.cwd;
    this.home = request.home;
    this.env = env;
    this.stdin = new RemoteInput(request.hasKeyboard, tell);
    this.stdout = remoteOutput('stdout', tell);
    this.stderr = remoteOutput('stderr', tell);
    this.signal = this.#controller.signal;
    this.#tell = tell;
    this.#resize(request.screens);
  }

  /** Whether something is waiting for the client. */
  get isAwaited(): boolean {
    return this.stdin.isAwaited || this.#programs.size > 0;
  }

  // The members of `Host` are fields, so that they work on an object that is derived or copied from this one.
  readonly whileIdle: Host['whileIdle'] = (wait) => wait();

  readonly onInterrupt: Host['onInterrupt'] = (listener) => {
    const listeners = this.#listeners;
    listeners.push(listener);
    return () => void (listeners.includes(listener) && listeners.splice(listeners.lastIndexOf(listener), 1));
  };

  readonly runInForeground = async ({ signal, ...program }: ForegroundRequest): Promise<Exit> => {
    signal.throwIfAborted();
    this.signal.throwIfAborted();
    const id = ++this.#programCount;
    const cancel = (): void => {
      const isCtrlC = isRecord(signal.reason) && signal.reason['signal'] === 'SIGINT';
      this.#tell({ type: 'cancel', id, signal: isCtrlC ? 'SIGINT' : 'SIGTERM' });
    };
    signal.addEventListener('abort', cancel);
    try {
      this.#tell({ type: 'start', id, program });
      return await new Promise((resolve, reject) => this.#programs.set(id, { resolve, reject }));
    } finally {
      signal.removeEventListener('abort', cancel);
      this.#programs.delete(id);
    }
  };

  /** Ends the invocation with an error. */
  abort(reason: Error): void {
    this.#controller.abort(reason);
    this.#stopChildren();
  }

  /** Takes note of a child of the server, until the returned function is called. */
  adopt(pid: number, stop: (() => Promise<void>) | undefined): () => void {
    this.#tell({ type: 'child', pid, isRunning: true });
    if (stop) this.#children.set(pid, stop);
    return () => {
      this.#children.delete(pid);
      this.#tell({ type: 'child', pid, isRunning: false });
    };
  }

  /** Settles when what was being stopped has gone. The invocation may end before that. */
  async settle(): Promise<void> {
    await this.#stopping;
  }

  /** Acts on a message from the client. */
  accept(message: ClientMessage): void {
    if (message.type === 'resize') this.#resize(message.screens);
    if (message.type === 'input') this.stdin.accept(message.data === null ? null : Buffer.from(message.data, 'base64'));
    if (message.type === 'signal') {
      this.#tell({ type: 'heard' });
      const listener = message.signal === 'SIGINT' ? this.#listeners.at(-1) : undefined;
      if (listener) listener();
      else this.abort(new Interrupt(message.signal));
      this.#stopChildren();
    }
    const program = 'id' in message ? this.#programs.get(message.id) : undefined;
    if (!program) return;
    if (message.type === 'started') program.started = message;
    if (message.type === 'ended' && message.exit) program.resolve(message.exit);
    else if (message.type === 'ended') program.reject(new BuildError(message.error ?? 'The program did not start.'));
  }

  /** The client has died, and cannot stop its foreground programs itself. */
  lose(): void {
    const reason = new Interrupt('SIGHUP');
    this.abort(reason);
    this.stdin.accept(null);
    const stopped = [...this.#programs.values()].map(async ({ started, reject }) => {
      if (started) await stopProcess(started, started.ownGroup, 'SIGTERM');
      reject(reason);
    });
    this.#stopping = Promise.all([this.#stopping, ...stopped]);
  }

  #stopChildren(): void {
    this.#stopping = Promise.all([this.#stopping, ...[...this.#children.values()].map((stop) => stop())]);
    this.#children.clear();
  }

  #resize(screens: Screens): void {
    this.stdout.resize(screens.stdout);
    this.stderr.resize(screens.stderr);
  }
}
