import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BuildError, childController, installation, startChild, toError, type Child, type Environment } from 'tsbt';
import type { BuildService } from './protocol.ts';
import { Transcript } from './transcript.ts';

const program = fileURLToPath(new URL('build-service.js', import.meta.url));

/** The program that holds a test's build, in some copy of tsbt. Its place and its protocol are the same in every release. */
export function serviceIn(tsbt: string): string {
  const found = join(tsbt, relative(installation.directory, program));
  if (existsSync(found)) return found;
  throw new BuildError(`The tsbt in ${tsbt} cannot run scripted tests: it has no ${relative(tsbt, found)}.`);
}

/**
 * A Node.js process that holds one test's build at a time. A test cannot run in the runner's own process: a build's
 * code may print, read the working folder, loop for ever or exit.
 */
export class BuildProcess {
  /** All that the process and its children write. */
  readonly transcript = new Transcript();
  readonly #controller = childController();
  readonly #child: Child;
  /** Gives the reason why the process is gone. */
  readonly #ended: Promise<Error>;

  /** @param args Node.js's options, and then the program */
  constructor(args: readonly string[], env: Environment) {
    const output = this.transcript.descriptor;
    this.#child = startChild(process.execPath, args, {
      cwd: tmpdir(),
      env,
      stdio: ['ignore', output, output, 'ipc'],
      signal: this.#controller.signal,
    });
    this.#ended = this.#child.exit.then(
      ({ code, signal }) =>
        new BuildError(`The build's process ${signal ? `was killed by ${signal}` : `exited with status ${code}`}.`),
      toError,
    );
  }

  /** Makes one call at a time. After `signal` has aborted one, the process is fit only to be stopped. */
  call<Method extends keyof BuildService>(
    method: Method,
    argument: Parameters<BuildService[Method]>[0],
    signal: AbortSignal,
  ): Promise<Awaited<ReturnType<BuildService[Method]>>> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const abort = (): void => reject(signal.reason);
      signal.addEventListener('abort', abort, { once: true });
      void this.#ended.then(reject);
      this.#child.process.once('message', (reply: Awaited<ReturnType<BuildService[Method]>>) => {
        signal.removeEventListener('abort', abort);
        resolve(reply);
      });
      // A send fails only if the process is gone, and `ended` says that better.
      this.#child.process.send({ method, argument }, () => {});
    });
  }

  /** Ends the process and all that it started, and gives what they wrote last. */
  async stop(): Promise<string> {
    this.#controller.abort();
    await this.#ended;
    const rest = this.transcript.read();
    this.transcript.close();
    return rest;
  }
}

/** Each process keeps the modules of every build that it has loaded, so it is replaced after this many. */
const testsPerProcess = 30;

/** Hands processes from one test to the next, which saves starting Node.js and loading tsbt and jiti each time. */
export class ProcessPool {
  readonly #args: readonly string[];
  readonly #reuses: boolean;
  readonly #idle: BuildProcess[] = [];
  readonly #uses = new WeakMap<BuildProcess, number>();

  constructor(args: readonly string[], reuses: boolean) {
    this.#args = args;
    this.#reuses = reuses;
  }

  /** A process with no build in it. */
  take(env: Environment): BuildProcess {
    const taken = this.#idle.pop() ?? new BuildProcess(this.#args, env);
    this.#uses.set(taken, (this.#uses.get(taken) ?? 0) + 1);
    return taken;
  }

  /** Takes back a process whose build was closed and left nothing behind. */
  async giveBack(used: BuildProcess): Promise<void> {
    if (this.#reuses && (this.#uses.get(used) ?? 0) < testsPerProcess) this.#idle.push(used);
    else await used.stop();
  }

  /** Stops the processes that wait for a test. */
  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((idle) => idle.stop()));
  }
}
