import { setMaxListeners } from 'node:events';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { Interrupt } from '../error/build-error.ts';
import { startChild, type Child, type Exit } from './child.ts';
import { StandardStreams } from './standard-streams.ts';

/** Environment variables. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** Standard output or standard error. */
export type Output = NodeJS.WritableStream & {
  readonly isTTY?: boolean;
  readonly columns?: number;
  readonly rows?: number;
};

/** A program to run with the user's own standard streams. */
export interface ForegroundRequest {
  readonly command: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Environment;
  readonly signal: AbortSignal;
  /** `false` keeps standard input from the program. */
  readonly connectInput?: boolean;
}

/** Whoever is running tsbt. Plugins ask it, and not `process`, which may be a server shared by many invocations. */
export interface Host {
  readonly cwd: string;
  readonly env: Environment;
  /** tsbt's home folder: `TSBT_HOME`, by default `~/.tsbt`. */
  readonly home: string;
  readonly stdin: NodeJS.ReadableStream & { readonly isTTY?: boolean };
  readonly stdout: Output;
  readonly stderr: Output;
  /** Aborts when the whole invocation must end. */
  readonly signal: AbortSignal;
  /** Sends Ctrl-C to `listener` instead of aborting `signal`, until the returned function is called. */
  onInterrupt(listener: () => void): () => void;
  /** Runs a program with the user's terminal. */
  runInForeground(request: ForegroundRequest): Promise<Exit>;
  /**
   * Waits for something that may take for ever and is not the build's own work, such as a development server. While an
   * invocation does nothing else, others may use the build. `withTerminal` does this by itself.
   */
  whileIdle<T>(wait: () => Promise<T>): Promise<T>;
}

/** A controller whose signal any number of tasks may listen to, and which aborts when `parent` does. */
export function childController(parent?: AbortSignal): AbortController & { release(): void } {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  const follow = (): void => controller.abort(parent?.reason);
  if (parent?.aborted) follow();
  parent?.addEventListener('abort', follow, { once: true });
  return Object.assign(controller, { release: () => parent?.removeEventListener('abort', follow) });
}

/** Starts a program with this process's own standard streams. */
export function startInForeground(request: ForegroundRequest): Child & { readonly ownGroup: boolean } {
  const { command, args, connectInput = true, ...options } = request;
  // Only the terminal's own process group may read from it.
  const ownGroup = ![0, 1, 2].some(process.getBuiltinModule('node:tty').isatty);
  const stdin = connectInput ? 'inherit' : 'ignore';
  const child = startChild(command, args, { ...options, stdio: [stdin, 'inherit', 'inherit'], detached: ownGroup });
  return { ...child, ownGroup };
}

/** Node.js keeps in memory all that a pipe has no room for. This makes a write wait, as one to a file or terminal does. */
function waitForReader(stream: Output & { readonly _handle?: { setBlocking?(blocks: boolean): unknown } }): void {
  stream._handle?.setBlocking?.(true);
}

/** The host that is this process. It takes over SIGINT, SIGTERM and SIGHUP. */
export function processHost(): Host {
  return processHostWith(new StandardStreams());
}

/** {@link processHost}, for a caller that also finishes the streams. */
export function processHostWith(streams: StandardStreams): Host {
  const controller = childController();
  const listeners: (() => void)[] = [];
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => {
      const listener = signal === 'SIGINT' ? listeners.at(-1) : undefined;
      if (listener) listener();
      else controller.abort(new Interrupt(signal));
    });
  }
  for (const name of ['stdout', 'stderr'] as const) waitForReader(streams.use(name));
  return {
    cwd: process.cwd(),
    env: process.env,
    home: resolve(process.env['TSBT_HOME'] || join(homedir(), '.tsbt')),
    get stdin() {
      return process.stdin;
    },
    stdout: streams.use('stdout'),
    stderr: streams.use('stderr'),
    signal: controller.signal,
    onInterrupt(listener) {
      listeners.push(listener);
      return () => void (listeners.includes(listener) && listeners.splice(listeners.lastIndexOf(listener), 1));
    },
    runInForeground: async (request) => startInForeground(request).exit,
    whileIdle: (wait) => wait(),
  };
}
