import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { existsSync } from 'node:fs';
import { Socket } from 'node:net';
import { totalmem } from 'node:os';
import { join, parse } from 'node:path';
import { BuildError, findPackage, RecordingReader, type Environment } from 'tsbt';
import type { AsyncTransport, AsyncTransportResponse } from 'typescript/async/transport';
import type { TypeScriptInstance } from '../keys.ts';

interface Reply {
  readonly id: number;
  /** The result, still as text. */
  readonly json: string;
  readonly error?: { readonly message: string };
}

/** The client parses each result, which may hold all of a project's output, so it is not parsed here as well. */
function readReply(text: string): Reply {
  const [head, id] = /^\{"jsonrpc":"2\.0","id":(\d+),"result":/.exec(text) ?? [];
  if (head) return { id: Number(id), json: text.slice(head.length, text.lastIndexOf('}')) };
  const { result, ...rest } = JSON.parse(text);
  return { ...rest, json: JSON.stringify(result) ?? '' };
}

/** The native program itself where it can be found, since the package's launcher costs a start of Node.js. */
function commandOf({ directory }: TypeScriptInstance): [string, ...string[]] {
  const { platform, arch } = process;
  const folder = findPackage(new RecordingReader(), directory, `@typescript/typescript-${platform}-${arch}`);
  const program = folder && join(folder, 'lib', platform === 'win32' ? 'tsc.exe' : 'tsc');
  return program && existsSync(program) ? [program] : [process.execPath, join(directory, 'bin', 'tsc')];
}

/**
 * The native compiler's process, as a transport for `typescript/async`. That module can start one itself, but gives it
 * no environment of its own, and waits for ever if it dies.
 */
export class NativeProcess implements AsyncTransport {
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #ended: Promise<void>;
  readonly #waiting = new Map<number, { resolve(json: string): void; reject(error: Error): void }>();
  #chunks: Buffer[] = [];
  #buffered = 0;
  #needed = 0;
  #lastId = 0;
  #failure: Error | undefined;

  constructor(instance: TypeScriptInstance, env: Environment) {
    const [command, ...args] = commandOf(instance);
    const cwd = parse(instance.directory).root;
    const isCaseSensitive = process.platform !== 'win32' && !existsSync(instance.directory.toUpperCase());
    // Go collects garbage more often than a compiler needs. Above 200, fresh pages cost more than collecting saves.
    const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
    const tuning = { GOGC: '200', GOMEMLIMIT: `${Math.ceil(memory / 3 / 2 ** 20)}MiB` };
    const flags = ['--api', '--async', '--cwd', cwd, `--useCaseSensitiveFileNames=${isCaseSensitive}`];
    this.#child = spawn(command, [...args, ...flags], { cwd, env: { ...tuning, ...env }, windowsHide: true });
    // With no descriptors left for pipes, Node.js gives a child that has none, and says why only later.
    if (!this.#child.stdin) {
      this.#child.on('error', () => {});
      throw Object.assign(new Error('The compiler cannot be started (EMFILE).'), { code: 'EMFILE' });
    }
    let complaint = '';
    this.#child.stderr.on('data', (chunk) => void (complaint = (complaint + String(chunk)).slice(0, 2000)));
    this.#child.stdout.on('data', (chunk: Buffer) => this.#receive(chunk));
    this.#child.stdin.on('error', () => {});
    this.#ended = new Promise((resolve) => {
      const end = (how: string): void => {
        const hint = complaint.trim().split('\n').slice(0, 8).join('\n') || undefined;
        this.#failure ??= new BuildError(`The compiler, TypeScript ${instance.version}, ${how}.`, { hint });
        for (const { reject } of this.#waiting.values()) reject(this.#failure);
        this.#waiting.clear();
        resolve();
      };
      this.#child.once('error', (error) => end(`could not be started: ${error.message}`));
      this.#child.once('close', (code, signal) =>
        end(signal ? `was killed by ${signal}` : `exited with status ${code}`),
      );
    });
  }

  get isClosed(): boolean {
    return (
      this.#failure !== undefined || this.#child.killed || (this.#child.exitCode ?? this.#child.signalCode) !== null
    );
  }

  async request(method: string, payload: string): Promise<AsyncTransportResponse<string>> {
    if (this.#failure) throw this.#failure;
    const id = ++this.#lastId;
    const message = `{"jsonrpc":"2.0","id":${id},"method":"${method}","params":${payload || 'null'}}`;
    this.#child.stdin.write(`Content-Length: ${Buffer.byteLength(message)}\r\n\r\n${message}`);
    if (this.#waiting.size === 0) this.#hold(true);
    const value = await new Promise<string>((resolve, reject) => this.#waiting.set(id, { resolve, reject }));
    return { value, bytesSent: 0, bytesReceived: 0 };
  }

  /**
   * Has a project loaded, which needs no client, and gives a function that lets it go. Nothing but speed rests on this,
   * so a version that does not understand it does no harm.
   */
  open(tsconfig: string): () => void {
    const opening = this.request('createSnapshot', JSON.stringify({ openProjects: [tsconfig] }));
    opening.catch(() => {});
    const release = ({ value }: AsyncTransportResponse<string>): Promise<unknown> =>
      this.request('release', JSON.stringify({ snapshot: JSON.parse(value).snapshot }));
    return () => void opening.then(release).catch(() => {});
  }

  /** Syntax trees come as Base64 in an ordinary reply. */
  async requestBinary(method: string, payload: Uint8Array): Promise<AsyncTransportResponse<Uint8Array>> {
    const reply = await this.request(method, Buffer.from(payload).toString());
    const data: unknown = JSON.parse(reply.value || 'null')?.data;
    return { ...reply, value: new Uint8Array(Buffer.from(typeof data === 'string' ? data : '', 'base64')) };
  }

  async close(): Promise<void> {
    // It holds nothing that is not in memory, and would finish its work before it obeyed a gentler signal.
    this.#hold(true);
    this.#child.stdin.end();
    this.#child.kill('SIGKILL');
    await this.#ended;
  }

  /** An idle compiler must not keep tsbt running. It ends by itself when its input closes. */
  #hold(isBusy: boolean): void {
    const { stdin, stdout, stderr } = this.#child;
    const pipes = [stdin, stdout, stderr].filter((pipe) => pipe instanceof Socket);
    for (const each of [this.#child, ...pipes]) each[isBusy ? 'ref' : 'unref']();
  }

  #receive(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#buffered += chunk.length;
    if (this.#buffered < this.#needed) return;
    let bytes = Buffer.concat(this.#chunks);
    for (;;) {
      const start = bytes.indexOf('\r\n\r\n') + 4;
      this.#needed = start < 4 ? 0 : start + Number(/\d+/.exec(bytes.toString('latin1', 0, start)));
      if (start < 4 || bytes.length < this.#needed) break;
      const { id, json, error } = readReply(bytes.toString('utf8', start, this.#needed));
      bytes = bytes.subarray(this.#needed);
      const waiter = this.#waiting.get(id);
      this.#waiting.delete(id);
      if (this.#waiting.size === 0 && !this.isClosed) this.#hold(false);
      if (error)
        waiter?.reject(new BuildError(`The compiler failed: ${error.message.split('\n').slice(0, 8).join('\n')}`));
      else waiter?.resolve(json);
    }
    this.#chunks = [bytes];
    this.#buffered = bytes.length;
  }
}
