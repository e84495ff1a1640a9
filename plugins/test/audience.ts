import { toError, type TaskContext } from 'tsbt';
import { attributed } from './actions.ts';
import type { TestError, TestFileResult } from './framework.ts';
import type { DefinedTest } from './keys.ts';
import type { TestListener, TestReport, TestStart } from './listener.ts';
import { countResults } from './result-text.ts';
import type { Suite } from './suite.ts';

/** Results that stand from earlier runs. Most commands need not read them. */
export interface Earlier {
  readonly tests: readonly DefinedTest[];
  /** Differs whenever they do. */
  readonly id: string;
  read(): readonly TestFileResult[];
}

/** Tells a project's listeners of one task's tests, one event at a time. */
export class Audience {
  readonly #listeners: readonly TestListener[];
  readonly #context: TaskContext;
  readonly #start: TestStart;
  readonly #earlier: Earlier | undefined;
  #earlierResults: readonly TestFileResult[] | undefined;
  #told: Promise<void> = Promise.resolve();
  #failure: Error | undefined;
  readonly id: string;

  /** @param running the tests that are to run now */
  constructor(
    { listeners, configuration, target }: Pick<Suite, 'listeners' | 'configuration' | 'target'>,
    running: readonly DefinedTest[],
    earlier: Earlier | undefined,
    context: TaskContext,
  ) {
    const isEarlier = earlier !== undefined && running.length === 0;
    const tests = [...(earlier?.tests ?? []), ...running].sort((a, b) => (a.name < b.name ? -1 : 1));
    this.id = isEarlier ? earlier.id : crypto.randomUUID();
    this.#listeners = listeners;
    this.#context = context;
    this.#earlier = earlier;
    this.#start = { configuration, target, tests, isEarlier };
    this.#tell((each) => each.onStart?.(this.#start, context));
    if (listeners.some((each) => each.onFile)) for (const result of this.#standing()) this.file(result, true);
  }

  #standing(): readonly TestFileResult[] {
    return (this.#earlierResults ??= this.#earlier?.read() ?? []);
  }

  /** One listener's failure must not keep the others from their reports. */
  #tell(event: (listener: TestListener) => unknown): void {
    for (const listener of this.#listeners) {
      this.#told = this.#told
        .then(() => attributed('A test listener', () => event(listener)))
        .catch((error: unknown) => void (this.#failure ??= toError(error)));
    }
  }

  /** Settles when the listeners have heard all so far. */
  heard(): Promise<void> {
    return this.#told;
  }

  file(result: TestFileResult, isEarlier = false): void {
    this.#tell((each) => each.onFile?.({ ...result, isEarlier }, this.#context));
  }

  /** Gives the report, and then the first error that a listener threw, if any did. */
  async end(ran: readonly TestFileResult[], errors: readonly TestError[]): Promise<Error | undefined> {
    let all: readonly TestFileResult[] | undefined;
    const nameOf = ({ file, variant = '' }: TestFileResult): string => `${file}\0${variant}`;
    const results = (): readonly TestFileResult[] =>
      (all ??= [...this.#standing(), ...ran].sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1)));
    const report: TestReport = {
      ...this.#start,
      id: this.id,
      errors,
      get results() {
        return results();
      },
      get counts() {
        return countResults(results());
      },
    };
    this.#tell((each) => each.onEnd?.(report, this.#context));
    await this.#told;
    return this.#failure;
  }
}

/** Tells the listeners of a task in which no test ran. */
export async function tellOfNoRun(
  suite: Pick<Suite, 'listeners' | 'configuration' | 'target'>,
  earlier: Earlier | undefined,
  context: TaskContext,
): Promise<void> {
  const failure = await new Audience(suite, [], earlier, context).end([], []);
  if (failure) throw failure;
}
