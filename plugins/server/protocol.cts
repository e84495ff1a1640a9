import type { Socket } from 'node:net';
import type { Exit, ForegroundRequest } from 'tsbt';

/** One of the client's two output streams. */
export type StreamName = 'stdout' | 'stderr';

/** The size of each output stream that is a terminal. */
export type Screens = Partial<Record<StreamName, { readonly columns: number; readonly rows: number }>>;

/** An invocation, as a client asks for it. */
export interface Request {
  readonly type: 'run';
  /** From `runtimeIdentity`. A server with another makes way for a new one. */
  readonly runtime: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly home: string;
  readonly umask: number;
  readonly pid: number;
  /** When the client started, in milliseconds since 1970. */
  readonly startedAt: number;
  readonly hasKeyboard: boolean;
  readonly screens: Screens;
}

/** What a client says. `run` with its `runtime`, and `stop`, must be understood by every version. */
export type ClientMessage =
  | Request
  | { readonly type: 'stop' }
  | { readonly type: 'signal'; readonly signal: NodeJS.Signals }
  | { readonly type: 'resize'; readonly screens: Screens }
  /** Base64, or `null` at the end of the input. */
  | { readonly type: 'input'; readonly data: string | null }
  | { readonly type: 'started'; readonly id: number; readonly pid: number; readonly ownGroup: boolean }
  | { readonly type: 'ended'; readonly id: number; readonly exit?: Exit; readonly error?: string };

/** What a server says. One that hangs up before `accepted` has done nothing, and the client tries again. */
export type ServerMessage =
  | { readonly type: 'accepted' }
  /** The answer to `signal`, which shows that the server is not stuck. */
  | { readonly type: 'heard' }
  | { readonly type: 'output'; readonly stream: StreamName; readonly data: string; readonly encoding: BufferEncoding }
  /** Input is read only on demand: it may be meant for a foreground program, or for whatever runs after tsbt. */
  | { readonly type: 'read'; readonly wanted: boolean }
  | { readonly type: 'raw'; readonly isRaw: boolean }
  | { readonly type: 'start'; readonly id: number; readonly program: Omit<ForegroundRequest, 'signal'> }
  | { readonly type: 'cancel'; readonly id: number; readonly signal: NodeJS.Signals }
  /** A child of the server, for the client to stop if the server dies. */
  | { readonly type: 'child'; readonly pid: number; readonly isRunning: boolean }
  | { readonly type: 'exit'; readonly exitCode: number };

/** Variables that Node.js reads once, as it starts. */
const startupVariables =
  /^(NODE_(OPTIONS|PATH|EXTRA_CA_CERTS|ICU_DATA|PRESERVE_SYMLINKS|USE_\w+|DEBUG|NO_WARNINGS|V8_COVERAGE)|SSL_CERT_(FILE|DIR)|OPENSSL_CONF)$/;

/** All that a process cannot change about itself: which tsbt and which Node.js it is, and how that was started. */
export function runtimeIdentity(): string {
  const { env, execPath, version } = process;
  const names = Object.keys(env).filter((name) => startupVariables.test(name));
  const locale = env['LC_ALL'] || env['LC_MESSAGES'] || env['LANG'];
  const variables = names.sort().map((name) => [name, env[name]]);
  return JSON.stringify([__dirname, execPath, version, process.getegid?.(), locale, variables]);
}

/** Sends a message as one line of JSON, unless the other side has gone. */
export function send<Message>(socket: Socket, message: Message): void {
  if (socket.writable) socket.write(`${JSON.stringify(message)}\n`);
}

/** Hands each message that arrives to `onMessage`. Anything that is no message ends the connection. */
export function receive<Message>(socket: Socket, onMessage: (message: Message) => void): void {
  let partial = '';
  socket.setEncoding('utf8').on('data', (chunk: string) => {
    const lines = chunk.split('\n');
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? '';
    for (const line of lines) {
      let message: Message | null = null;
      try {
        message = JSON.parse(line);
      } catch {
        // Handled with `null`, which parses and is no message either.
      }
      if (message === null) return void socket.destroy();
      onMessage(message);
    }
  });
}
