import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { asMessages, LineSplitter } from '../../toolkit/output/lines.ts';
import { BuildError } from '../error/build-error.ts';
import { foldersUpFrom } from '../file/path.ts';
import { quoteWord } from '../parser/words.ts';
import { startChild, type Exit } from './child.ts';
import type { Environment, Host } from './host.ts';
import type { Logger } from './log.ts';

/** How `exec` runs a program. */
export interface ExecOptions {
  /** The working folder, relative to the project's, which is the default. */
  readonly cwd?: string;
  /** Variables to add to the user's; `undefined` removes one. */
  readonly env?: Environment;
  /** Give the program the user's terminal. Its output is then neither logged nor returned. */
  readonly interactive?: boolean;
  /** `false` keeps standard input from an interactive program. */
  readonly connectInput?: boolean;
  /** Log the output at debug level only. If the program fails, the error shows the end of it. */
  readonly quiet?: boolean;
  /** Return a non-zero exit status instead of failing. Death from a signal always fails. */
  readonly allowFailure?: boolean;
  /** Text for the program's standard input. */
  readonly input?: string;
  /** What an error calls the program, in place of its command line. */
  readonly label?: string;
}

/** What a program did. Of each stream, at least the last 16 million characters are kept. */
export interface ExecResult {
  readonly exitCode: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs a program with no shell, and with `node_modules/.bin` on its path. It fails unless the program exits with 0. */
export type Exec = (command: string, args?: readonly string[], options?: ExecOptions) => Promise<ExecResult>;

/** Where programs are run from. */
export interface ExecSite {
  readonly host: Pick<Host, 'env' | 'runInForeground'>;
  readonly directory: string;
  readonly log: Logger;
  readonly signal: AbortSignal;
}

const keptCharacters = 16_000_000;
/** How long to wait for output after an exit: a daemon that the program left behind may hold the pipes for ever. */
const drainMs = 1000;

/** An environment with the `node_modules/.bin` of a folder, and of each folder above it, first on the path. */
export function withPackageBinaries(env: Environment, directory: string): Environment {
  const name = Object.keys(env).find((each) => (delimiter === ';' ? each.toUpperCase() : each) === 'PATH') ?? 'PATH';
  const folders = foldersUpFrom(directory).map((folder) => join(folder, 'node_modules', '.bin'));
  return { ...env, [name]: [...folders, env[name]].filter(Boolean).join(delimiter) };
}

/** Logs a stream line by line. The returned function ends that and gives the text. */
function collect(stream: Readable | null, logLine: (line: string) => void): () => string {
  const chunks: string[] = [];
  let length = 0;
  const lines = new LineSplitter();
  stream?.setEncoding('utf8').on('data', (chunk: string) => {
    chunks.push(chunk);
    for (length += chunk.length; length - chunks[0]!.length >= keptCharacters;) length -= chunks.shift()!.length;
    for (const line of asMessages(lines.take(chunk))) logLine(line);
  });
  return () => {
    stream?.destroy();
    for (const line of lines.end()) logLine(line);
    return chunks.join('');
  };
}

async function runLogged(
  { log, signal }: ExecSite,
  command: string,
  args: readonly string[],
  { cwd, env, input, quiet }: ExecOptions,
): Promise<Exit & Omit<ExecResult, 'exitCode'>> {
  const stdin = input === undefined ? 'ignore' : 'pipe';
  const child = startChild(command, args, { cwd, env, signal, stdio: [stdin, 'pipe', 'pipe'] });
  child.process.stdin?.on('error', () => {}).end(input);
  const stdout = collect(child.process.stdout, quiet ? log.debug : log.info);
  const stderr = collect(child.process.stderr, quiet ? log.debug : log.info);
  const closed = new Promise((done) => child.process.once('close', done));
  const exit = await child.exit;
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([closed, new Promise((done) => (timer = setTimeout(() => setImmediate(done), drainMs)))]);
  clearTimeout(timer);
  return { ...exit, stdout: stdout(), stderr: stderr() };
}

/** The `exec` of a task or hook. */
export function createExec(site: ExecSite): Exec {
  const { host, log, signal } = site;
  return async (command, args = [], options = {}) => {
    const cwd = resolve(site.directory, options.cwd ?? '.');
    const env = withPackageBinaries({ ...host.env, ...options.env }, cwd);
    const { connectInput } = options;
    const line = [command, ...args].map(quoteWord).join(' ');
    if (!existsSync(cwd)) throw new BuildError(`Cannot run ${command} in ${cwd}: there is no such folder.`);
    log.debug(`$ ${line}`);
    const { code, stdout, stderr, ...exit } = options.interactive
      ? { stdout: '', stderr: '', ...(await host.runInForeground({ command, args, cwd, env, signal, connectInput })) }
      : await runLogged(site, command, args, { ...options, cwd, env });
    // A program that catches the interrupt and exits with 0 has still not done its work.
    signal.throwIfAborted();
    if (code === 0 || (code !== null && options.allowFailure)) return { exitCode: code, stdout, stderr };
    const how = exit.signal ? `was killed by ${exit.signal}` : `exited with status ${code}`;
    const status = exit.signal ? 128 + constants.signals[exit.signal] : (code ?? 1);
    throw new BuildError(`${options.label ?? line} ${how}.`, {
      hint: options.quiet ? `${stdout}\n${stderr}`.trim().split('\n').slice(-30).join('\n') : undefined,
      exitCode: options.interactive ? status : 1,
    });
  };
}
