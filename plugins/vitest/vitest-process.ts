import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BuildError, startChild, type Child, type Environment } from 'tsbt';
import type { TestReads, TestSnapshot } from '../test/index.ts';
import type { Done, Reply, Request } from './protocol.ts';

const host = fileURLToPath(new URL('./host.js', import.meta.url));

/** What a Vitest process is started with. Two projects share a process only if these are equal. */
export interface Launch {
  /** The URL of `vitest/node`. */
  readonly url: string;
  readonly major: number;
  /** The path of Node.js. */
  readonly node: string;
  readonly root: string;
  /** A digest of the root's installed dependencies. */
  readonly installed: string;
  readonly env: Environment;
}

/** What a process has loaded for one site. */
export interface Loaded {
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
  isBusy = false;
  hasEnded = false;
  readonly #controller = new AbortController();
  readonly #child: Child;
  #checkedFor: WeakRef<object> | undefined;
  #onReply: (reply: Reply) => void = () => {};

  constructor(launch: Launch, nodeOptions: readonly string[], run: object) {
    this.startedFor = new WeakRef(run);
    this.key = JSON.stringify(launch);
    this.#child = startChild(launch.node, [...nodeOptions, host, launch.url, String(launch.major)], {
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
    const end = (how: string): void => {
      this.hasEnded = true;
      this.#onReply({ type: 'failed', error: { message: how } });
    };
    exit.then(
      ({ code, signal }) =>
        end(`Vitest's process ${signal ? `was killed by ${signal}` : `exited with status ${code}`}.`),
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

  /** Sends a request. `onReply` gets all but the last reply. */
  async ask(request: Request, onReply: (reply: Reply) => void): Promise<Done> {
    this.#keepAlive(true);
    try {
      return await new Promise((resolve, reject) => {
        this.#onReply = (reply) => {
          if (reply.type === 'done') resolve(reply);
          else if (reply.type === 'failed') reject(new BuildError(reply.error.message, { cause: reply.error }));
          else onReply(reply);
        };
        this.#child.process.send(request, () => {});
      });
    } finally {
      this.#onReply = () => {};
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
