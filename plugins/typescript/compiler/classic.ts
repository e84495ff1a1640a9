import { Worker } from 'node:worker_threads';
import { BuildError } from 'tsbt';
import type { TypeScriptInstance } from '../keys.ts';
import type { WorkerMethods } from './classic-worker.ts';
import type { Compiler, History, Program, ProgramSpec } from './program.ts';

type Answer<Method extends keyof WorkerMethods> = ReturnType<WorkerMethods[Method]>;

/** TypeScript 5 or 6: a thread that keeps the compiler warm, and shares parsed files between projects. */
export class ClassicCompiler implements Compiler {
  readonly #worker: Worker;
  readonly #failed: Promise<never>;
  #line: Promise<unknown> = Promise.resolve();
  #isClosed = false;
  readonly #waiting: { resolve(answer: unknown): void; reject(error: Error): void }[] = [];

  /** @param module the file of the compiler's API */
  constructor({ version }: TypeScriptInstance, module: string) {
    // The checker recurses deeply, and a thread's heap is by default smaller than that of `tsc`.
    const resourceLimits = { stackSizeMb: 8, maxOldGenerationSizeMb: 8192, maxYoungGenerationSizeMb: 96 };
    this.#worker = new Worker(new URL('classic-worker.js', import.meta.url), { workerData: module, resourceLimits });
    this.#failed = new Promise((_, reject) => {
      const fail = (how: string): void => {
        this.#isClosed = true;
        reject(new BuildError(`The compiler, TypeScript ${version}, ${how}.`));
      };
      this.#worker.once('error', (error) => fail(`failed: ${error.message}`));
      this.#worker.once('exit', () => fail('has stopped'));
    });
    this.#failed.catch((error: Error) => this.#waiting.splice(0).forEach(({ reject }) => reject(error)));
    this.#worker.on('message', (answer: unknown) => {
      this.#waiting.shift()?.resolve(answer);
      // An idle compiler must not keep tsbt running.
      if (this.#waiting.length === 0) this.#worker.unref();
    });
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#worker.terminate();
  }

  withProgram<T>(spec: ProgramSpec, _history: History, use: (program: Program) => Promise<T>): Promise<T> {
    const result = this.#line.then(async () =>
      use({
        files: await this.#call('load', spec),
        compileAll: () => this.#call('compileAll'),
        parts: {
          compile: (checked, emitted) => this.#call('compile', checked, emitted),
          declarations: (files) => this.#call('declarations', files),
          parse: (path, text) => this.#call('parse', path, text),
          resolve: (imports) => this.#call('resolve', imports),
        },
      }),
    );
    this.#line = result.catch(() => {});
    return result;
  }

  /** The worker answers in the order in which it is asked. */
  #call<Method extends keyof WorkerMethods>(
    method: Method,
    ...args: Parameters<WorkerMethods[Method]>
  ): Promise<Answer<Method>> {
    if (this.#isClosed) return this.#failed;
    return new Promise((resolve, reject) => {
      this.#waiting.push({ resolve, reject });
      this.#worker.ref();
      this.#worker.postMessage({ method, args });
    });
  }
}
