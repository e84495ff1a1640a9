import { BuildError, type Environment, type TaskContext } from 'tsbt';

/** How a program of a pipeline is run. */
export interface ProgramOptions {
  /** The working folder, relative to the project's, which is the default. */
  readonly cwd?: string;
  /** Variables to add to the user's; `undefined` removes one. */
  readonly env?: Environment;
  /** Where its standard error goes: to the task's log, which is the default, into its output, or nowhere. */
  readonly stderr?: 'log' | 'stdout' | 'ignore';
}

/** Input for a pipeline: a file, relative to the project; what a URL gives; or a text. */
export type PipelineSource = string | URL | { readonly text: string };

/** A pipeline as data. */
export type Step =
  | {
      readonly type: 'program';
      readonly command: string;
      readonly args: readonly string[];
      readonly options: ProgramOptions;
    }
  | { readonly type: 'cat'; readonly sources: readonly PipelineSource[] }
  | { readonly type: 'pipe' | 'and' | 'or'; readonly first: Step; readonly second: Step }
  | { readonly type: 'file'; readonly step: Step; readonly file: string; readonly appends: boolean };

const work = (): Promise<typeof import('./execution.ts')> => import('./execution.ts');

/** Programs that are joined as in a shell. It only describes them, and can be run any number of times. */
export class Pipeline {
  readonly #step: Step;

  constructor(step: Step) {
    this.#step = step;
  }

  #join(type: 'pipe' | 'and' | 'or', next: Pipeline): Pipeline {
    if (!(next instanceof Pipeline)) throw new BuildError(`${type}() takes a pipeline, such as program('sort').`);
    return new Pipeline({ type, first: this.#step, second: next.#step });
  }

  /** `this | next`. It fails if either does, unless `next` only stopped reading early. */
  pipe(next: Pipeline): Pipeline {
    return this.#join('pipe', next);
  }

  /** `this && next`. */
  and(next: Pipeline): Pipeline {
    return this.#join('and', next);
  }

  /** `this || next`. */
  or(next: Pipeline): Pipeline {
    return this.#join('or', next);
  }

  /** `this < source`. */
  from(source: PipelineSource): Pipeline {
    return new Pipeline({ type: 'pipe', first: { type: 'cat', sources: [source] }, second: this.#step });
  }

  /** `this > file`, relative to the project. The file is replaced when the output is complete, so it may be the input too. */
  to(file: string): Pipeline {
    return new Pipeline({ type: 'file', step: this.#step, file, appends: false });
  }

  /** `this >> file`. */
  appendTo(file: string): Pipeline {
    return new Pipeline({ type: 'file', step: this.#step, file, appends: true });
  }

  /** Runs it and logs its output. It fails unless the status is 0. */
  async run(context: TaskContext): Promise<void> {
    await (await work()).runLogged(this.#step, context, false);
  }

  /** Runs it, logs its output and gives its status. Death from a signal still fails. */
  async status(context: TaskContext): Promise<number> {
    return (await work()).runLogged(this.#step, context, true);
  }

  /** Runs it and gives its output. It fails unless the status is 0. */
  async bytes(context: TaskContext): Promise<Buffer> {
    return (await work()).capture(this.#step, context);
  }

  /** Likewise, as text. */
  async text(context: TaskContext): Promise<string> {
    return (await this.bytes(context)).toString();
  }

  /** Likewise, line by line as they come. Leaving the loop early stops the programs. */
  async *lines(context: TaskContext): AsyncGenerator<string, void> {
    yield* (await work()).lines(this.#step, context);
  }
}
