import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { BuildError, startChild, type Child, type Environment } from 'tsbt';
import { asMessages, LineSplitter } from '../../toolkit/output/lines.ts';
import type { TestReads, TestSnapshot } from '../test/index.ts';
import type { PrintMark } from './preload.cts';
import type { Reply, Request } from './protocol.ts';
import type { Site } from './sites.ts';

const host = fileURLToPath(new URL('./host.js', import.meta.url));
const preload = fileURLToPath(new URL('./preload.cjs', import.meta.url));
const mark: PrintMark = '\0tsbt ';
/** How long to wait for output after the end: a program that a test left behind may hold the pipes for ever. */
const drainMs = 500;
/**
 * How long a process may take to end after its run. Jest waits for ever, but it runs a few files in its own process
 * where for all of them it would use workers, which it ends by force.
 */
export const lingerMs = 20_000;

/** Hears what a process says while it serves a request. */
export interface Hearer {
  reply(reply: Reply): void;
  /** A line that it has written, which belongs to no known file. */
  line(text: string): void;
  print(file: string, text: string): void;
}

/** How a request ended. */
export interface Ending {
  /** Jest's answer, unless its process ended first. */
  readonly answer?: Extract<Reply, { type: 'done' }> | undefined;
  /** How the process ended, unless that was with status 0 or it is still there. */
  readonly fault?: string | undefined;
  /** Whether something kept the process from ending after its run. */
  readonly isLingering?: boolean;
}

/** A process that holds Jest for one site. It lists files while projects ask, and ends with its first run of them. */
export class JestProcess {
  /** What it has read so far. Node.js loads a module only once, so later traces lack that. */
  readonly reads: TestReads[] = [];
  /** The state of those files when it read them. */
  state: TestSnapshot | undefined;
  hasEnded = false;
  readonly #controller = new AbortController();
  readonly #child: Child;
  readonly #closed: Promise<unknown>;
  #hearer: Hearer | undefined;

  /** @param folder that of the `jest` package */
  constructor(site: Site, folder: string, env: Environment, traceOptions: readonly string[]) {
    this.#child = startChild(site.node, [...traceOptions, ...site.nodeOptions, '--require', preload, host, folder], {
      cwd: site.directory,
      env,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      signal: this.#controller.signal,
    });
    const { process: child, exit } = this.#child;
    for (const input of [child.stdout, child.stderr]) {
      const lines = new LineSplitter();
      input
        ?.setEncoding('utf8')
        .on('data', (text: string) => this.#hear(lines.take(text)))
        .on('end', () => this.#hear(lines.end()));
    }
    this.#closed = new Promise((done) => child.once('close', done));
    // Workers outlive a process that has exited.
    child.once('exit', () => this.#controller.abort());
    void exit.catch(() => {}).then(() => (this.hasEnded = true));
  }

  #hear(lines: readonly string[]): void {
    const plain = lines.filter((line) => !line.startsWith(mark) && line.trim() !== '');
    for (const message of asMessages(plain)) this.#hearer?.line(message);
    for (const line of lines) if (line.startsWith(mark)) this.#hearPrint(line);
  }

  #hearPrint(line: string): void {
    try {
      const [file, text]: [string, string] = JSON.parse(line.slice(mark.length));
      this.#hearer?.print(file, text);
    } catch {
      // Two workers wrote at once. The text comes again with the file's result.
    }
  }

  /** Sends a request. After a run, it awaits the process's end. It throws if Jest could not do what was asked. */
  ask(request: Request, hearer: Hearer): Promise<Ending> {
    const { process: child, exit } = this.#child;
    this.#hearer = hearer;
    let answer: Ending['answer'];
    let timer: NodeJS.Timeout | undefined;
    return new Promise<Ending>((resolve, reject) => {
      child.removeAllListeners('message').on('message', (reply: Reply) => {
        if (reply.type === 'failed') return reject(new BuildError(reply.error.message, { cause: reply.error }));
        if (reply.type !== 'done') return hearer.reply(reply);
        answer = reply;
        if (request.run) timer = setTimeout(() => resolve({ answer, isLingering: true }), lingerMs);
        else resolve({ answer });
      });
      exit.then(async ({ code, signal }) => {
        await this.#drain();
        const how = signal ? `was killed by ${signal}` : `exited with status ${code}`;
        resolve({ answer, fault: code === 0 ? undefined : how });
      }, reject);
      child.send(request, () => {});
    }).finally(() => clearTimeout(timer));
  }

  #drain(): Promise<unknown> {
    return Promise.race([this.#closed, delay(drainMs, undefined, { ref: false })]);
  }

  /** Ends the process and all that it started. */
  async stop(reason?: unknown): Promise<void> {
    this.hasEnded = true;
    this.#controller.abort(reason);
    await this.#child.exit.catch(() => {});
    await this.#drain();
    for (const stream of [this.#child.process.stdout, this.#child.process.stderr]) stream?.destroy();
  }
}
