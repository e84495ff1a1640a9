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
  #reject: ((error: Error) => void) | undefined;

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
    this.#failed.catch((error: Error) => this.#reject?.(error));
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
          resolve: (imports) => this.#call('resolve', imports),
        },
      }),
    );
    this.#line = result.catch(() => {});
    return result;
  }

  /** One call at a time: the worker's answers carry no ids. */
  #call<Method extends keyof WorkerMethods>(
    method: Method,
    ...args: Parameters<WorkerMethods[Method]>
  ): Promise<Answer<Method>> {
    if (this.#isClosed) return this.#failed;
    return new Promise((resolve, reject) => {
      this.#reject = reject;
      this.#worker.once('message', (answer: Answer<Method>) => {
        // An idle compiler must not keep tsbt running.
        this.#worker.unref();
        resolve(answer);
      });
      this.#worker.ref();
      this.#worker.postMessage({ method, args });
    });
  }
}
