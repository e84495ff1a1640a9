import { definedKeyParser, describeError, isBug, isBuildError, isInside, openState, quoteWord, toError } from 'tsbt';
import type { Host, State } from 'tsbt';
import { isReload, type CommandReport, type FailureKind } from './protocol.ts';

/** One test's build, which lasts from line to line as it does in the shell. */
export class LiveBuild {
  readonly #host: Host;
  #state: State | undefined;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Runs a line, after loading the build or, if its files have changed, loading it again. */
  async run(line: string): Promise<CommandReport> {
    let state = this.#state;
    try {
      if (!state) state = await openState(this.#host);
      else if (!isReload(line)) state = await state.refresh();
    } catch (error) {
      for (const text of describeError(error, this.#host.cwd)) this.#host.stderr.write(`error: ${text}\n`);
      return { exitCode: 1, failure: this.#kindOf(error) === 'crash' ? 'crash' : 'load', tasks: [] };
    }
    if (!isInside(this.#host.cwd, state.build.root)) {
      this.#state = state;
      state.log.error(
        `The copy counts as a part of the build in ${state.build.root}. Set TMPDIR to a folder outside it.`,
      );
      return { exitCode: 1, failure: 'crash', tasks: [] };
    }
    const { error, exitCode, tasks, ...next } = await state.with({ remaining: [] }).attempt(...state.remaining, line);
    // A state with an exit status would pass over every later line, and they would seem to succeed.
    this.#state = next.state.with({ exitCode: undefined });
    let failure = error ? this.#kindOf(error) : exitCode === 0 ? undefined : 'failure';
    // A command that adds definitions may be refused with a load error although the build itself is sound.
    const { loadError, build } = next.state;
    if (failure === 'load' && !isReload(line) && !loadError && build.isCurrent(this.#host.env)) failure = 'failure';
    return { exitCode, failure, tasks: tasks.map(({ key, status }) => ({ key, status })) };
  }

  #kindOf(thrown: unknown): FailureKind {
    if (this.#host.signal.aborted || isBug(thrown)) return 'crash';
    if (!isBuildError(thrown)) return 'failure';
    if (thrown.category === 'interrupt') return 'crash';
    const isSlip = thrown.hint?.includes('Did you mean') || thrown.message.includes('with its quote closed');
    return thrown.category === 'usage' && isSlip ? 'misspelling' : thrown.category;
  }

  /** Whether a key or script is defined in any project that the text could mean. */
  defines(key: string): boolean {
    const state = this.#state;
    if (!state) return false;
    try {
      definedKeyParser(state.with({ project: state.build.rootProject })).parse(quoteWord(key), '');
      return true;
    } catch (error) {
      if (isBuildError(error)) return false;
      throw error;
    }
  }

  /** Ends the invocation, and says what went wrong if anything did. */
  async close(): Promise<string | undefined> {
    try {
      const state = await this.#state?.close();
      await state?.build.hooks.afterInvocation.promise(state, 0);
      return undefined;
    } catch (error) {
      return toError(error).message;
    }
  }
}
