import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BuildError, startChild, type Child, type Environment } from 'tsbt';
import type { TestError, TestReads, TestSnapshot } from '../test/index.ts';
import type { Done, Reply, Request } from './protocol.ts';
import type { InstalledVitest } from './versions.ts';

const host = fileURLToPath(new URL('./host.js', import.meta.url));
/** How long to wait for what a process said just before its end. */
const drainMs = 500;

/** Stands for the answer of a process that a reporter has ended with status 0. Nothing is known of what it read. */
const cutShort: Done = {
  type: 'done',
  files: [],
  configFiles: [],
  transformed: [],
  errors: [],
  wantsCoverage: false,
  isUntraced: true,
  mayHideFailure: false,
  isSpent: true,
};

/** What a Vitest process is started with. Two projects share a process only if these are equal. */
export interface Launch {
  readonly vitest: InstalledVitest;
  /** The path of Node.js. */
  readonly node: string;
  readonly root: string;
  /** A digest of the root's installed dependencies. */
  readonly installed: string;
  readonly env: Environment;
}

/** What a process has loaded for one site. */
export interface Loaded {
  /** The variables that were laid over the process's own, as JSON. */
  readonly env: string;
  /** What loading the configuration read. */
  readonly configuration: TestReads[];
  /** The modules that it has transformed. */
  readonly modules: Set<string>;
  /** What plugins read as they transformed those. Which module took which is not known, so they count for all. */
  readonly pluginFiles: Set<string>;
  configurationState?: TestSnapshot;
  moduleState?: TestSnapshot;
}

/** A process that holds one version of Vitest, and serves one request at a time. */
export class VitestProcess {
  readonly key: string;
  /** By site. */
  readonly loaded = new Map<string, Loaded>();
  /** By project's folder, the digest of its installed dependencies when it was last served. */
  readonly installed = new Map<string, string>();
  /** The modules that Node.js itself loaded for a configuration. It never loads them again, whichever site asks. */
  readonly nativeModules = new Set<string>();
  /** Likewise for the files of installed packages, such as a plugin's. */
  readonly installedFiles = new Set<string>();
  /** What stands for the run of tasks that started it. */
  readonly startedFor: WeakRef<object>;
  /** Whether a configuration has asked a program, such as git, whose answer may differ from one command to the next. */
  hasAskedProgram = false;
  isBusy = false;
  hasEnded = false;
  readonly #controller = new AbortController();
  readonly #child: Child;
  #checkedFor: WeakRef<object> | undefined;
  /** `fault` says how the process ended, unless that was with status 0. */
  #onEnd: (fault: string | undefined) => void = () => {};
  #onReply: (reply: Reply) => void = () => {};

  constructor(launch: Launch, nodeOptions: readonly string[], run: object) {
    this.startedFor = new WeakRef(run);
    this.key = JSON.stringify(launch);
    const { folder, version } = launch.vitest;
    const url = pathToFileURL(createRequire(join(folder, 'package.json')).resolve('vitest/node')).href;
    this.#child = startChild(launch.node, [...nodeOptions, host, url, String(Number.parseInt(version, 10))], {
      cwd: launch.root,
      env: launch.env,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      signal: this.#controller.signal,
    });
    const { process: child, exit } = this.#child;
    child.on('message', (reply: Reply) => this.#onReply(reply));
    for (const stream of [child.stdout, child.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => this.#onReply({ type: 'output', text }));
    }
    const closed = new Promise((done) => child.once('close', done));
    const end = async (fault: string | undefined): Promise<void> => {
      this.hasEnded = true;
      await Promise.race([closed, delay(drainMs, undefined, { ref: false })]);
      this.#onEnd(fault);
    };
    exit.then(
      ({ code, signal }) =>
        end(
          code === 0
            ? undefined
            : `Vitest's process ${signal ? `was killed by ${signal}` : `exited with status ${code}`}.`,
        ),
      (error: Error) => end(error.message),
    );
    // Workers outlive a process that was killed.
    child.once('exit', () => this.#controller.abort());
  }

  #keepAlive(isKept: boolean): void {
    const child = this.#child.process;
    for (const handle of [child, child.channel, child.stdout, child.stderr]) {
      const change: unknown = Reflect.get(handle ?? {}, isKept ? 'ref' : 'unref');
      if (typeof change === 'function') change.call(handle);
    }
  }

  /**
   * The modules of a site that have been edited since the process loaded them, or `undefined` if more has changed than
   * it can be told to forget. `run` stands for the run of tasks that is asking.
   */
  editsAt(site: string, run: object): readonly string[] | undefined {
    // Sites share what Node.js has imported, and the transformer's memory of `tsconfig` files.
    const others = this.#checkedFor?.deref() === run ? [] : [...this.loaded.keys()].filter((each) => each !== site);
    this.#checkedFor = new WeakRef(run);
    return others.every((each) => this.#edits(each)) ? this.#edits(site) : undefined;
  }

  /** Whether a site's configuration, if it has been loaded, is still as it was then. */
  isConfigured(site: string): boolean {
    const changes = this.loaded.get(site)?.configurationState?.changes();
    return !changes || (!changes.isRearranged && changes.edited.length === 0);
  }

  #edits(site: string): readonly string[] | undefined {
    if (!this.isConfigured(site)) return undefined;
    const { moduleState } = this.loaded.get(site) ?? {};
    const { edited = [], isRearranged = false } = moduleState?.changes() ?? {};
    const isModule = (file: string): boolean =>
      basename(file) !== 'package.json' && this.loaded.get(site)?.modules.has(file) === true;
    return isRearranged || !edited.every(isModule) ? undefined : edited;
  }

  /** Sends a request. `onReply` gets all but the last reply. Of a process that it spends, it awaits the end too. */
  async ask(request: Request, onReply: (reply: Reply) => void): Promise<Done> {
    this.#keepAlive(true);
    try {
      return await new Promise((resolve, reject) => {
        let answer: Done | undefined;
        const fail = (error: TestError): void => reject(new BuildError(error.message, { cause: error }));
        this.#onReply = (reply) => {
          if (reply.type === 'failed') fail(reply.error);
          else if (reply.type !== 'done') onReply(reply);
          else if (reply.isSpent) answer = reply;
          else resolve(reply);
        };
        this.#onEnd = (fault) => {
          if (request.run && fault === undefined) return resolve(answer ?? cutShort);
          if (!answer) return fail({ message: fault ?? "Vitest's process exited with status 0." });
          const message = `${fault} It does so when coverage is below a threshold, or a reporter or a teardown fails the run.`;
          resolve({ ...answer, errors: [...answer.errors, { message }] });
        };
        this.#child.process.send(request, () => {});
      });
    } finally {
      this.#onReply = this.#onEnd = () => {};
      this.#keepAlive(this.hasEnded);
    }
  }

  /** Ends the process and all that it started. */
  async stop(reason?: unknown): Promise<void> {
    this.hasEnded = true;
    this.#keepAlive(true);
    this.#controller.abort(reason);
    await this.#child.exit.catch(() => {});
    for (const stream of [this.#child.process.stdout, this.#child.process.stderr]) stream?.destroy();
  }
}
