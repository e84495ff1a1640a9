import {
  childController,
  describeError,
  installation,
  Interrupt,
  isBuildError,
  toError,
  type Attempt,
  type Invocation,
  type State,
} from 'tsbt';
import { complete } from './completion.ts';
import { History } from './history.ts';
import { Keyboard } from './keyboard.ts';
import { shellPrompt } from './keys.ts';
import { editLine } from './line-editor.ts';
import { nextLine } from './piped-lines.ts';

const open = new WeakSet<Invocation>();

function promptOf(state: State): string {
  try {
    return state.loadError ? 'tsbt (no build)> ' : String(state.get(shellPrompt)(state));
  } catch (error) {
    state.log.warn(`shellPrompt failed: ${toError(error).message}`);
    return '> ';
  }
}

/** Keeps the build up to date with its files, and falls back on the last good one. */
class Reloader {
  #reported: string | undefined;

  /** Logs a load error, unless it is the one that was logged last. */
  report(state: State, error: unknown): void {
    const text = describeError(error, state.host.cwd).join('\n');
    if (text !== this.#reported) state.logError(error);
    this.#reported = text;
  }

  async refresh(state: State): Promise<State> {
    try {
      const next = await state.refresh();
      if (next.build !== state.build) next.log.info('The build has changed, and was loaded again.');
      this.#reported = undefined;
      return next.with({ autoReload: true });
    } catch (error) {
      // With no build at all, the command says why it cannot run.
      if (state.signal.aborted) return state;
      if (state.loadError) return state.withLoadError(error);
      this.report(state, error);
      state.log.warn('The build does not load. Going on with the last good one.');
      return state.with({ autoReload: false });
    }
  }
}

/** Runs one line, which Ctrl-C cancels without ending the shell. */
async function runLine(state: State, line: string, reloader: Reloader): Promise<Attempt> {
  const controller = childController(state.signal);
  const restore = state.host.onInterrupt(() => controller.abort(new Interrupt()));
  try {
    const cancellable = state.with({ signal: controller.signal });
    const isReload = /^(reload|exit|quit)\b/.test(line);
    const attempt = await (isReload ? cancellable : await reloader.refresh(cancellable)).attempt(line);
    if (isReload && isBuildError(attempt.error) && attempt.error.category === 'load' && !state.loadError) {
      state.log.warn('The build does not load. Going on with the last good one.');
    }
    return { ...attempt, state: attempt.state.with({ signal: state.signal }) };
  } finally {
    restore();
    controller.release();
  }
}

/** Reads and runs lines until the user leaves. From a pipe, the exit status is that of the last line that failed. */
export async function runShell(start: State): Promise<State> {
  const { host, invocation, signal } = start;
  if (open.has(invocation)) return start;
  open.add(invocation);
  const output = [host.stderr, host.stdout].find((stream) => stream.isTTY);
  const keyboard = host.stdin.isTTY && output ? new Keyboard(host.stdin, signal) : undefined;
  const reloader = new Reloader();
  let state = start;
  let failure: number | undefined;
  const read = async (): Promise<string | undefined> =>
    keyboard && output
      ? editLine({
          keyboard,
          output,
          prompt: promptOf(state),
          history: History.of(state).lines,
          complete: (line) => complete(state, line),
        })
      : nextLine(host.stdin, signal);
  // Taking the terminal lets the commands before the shell have their last word first.
  const banner = `tsbt ${installation.version}. Tab completes, help explains, and exit leaves.`;
  if (keyboard) await state.withTerminal(async () => state.log.info(banner));
  if (state.loadError) {
    reloader.report(state, state.loadError);
    state.log.warn('The build does not load. Correct it, and the next command will load it.');
    failure = 1;
  }
  while (state.exitCode === undefined) {
    const line = (await state.withTerminal(read))?.trim();
    if (line === undefined) break;
    if (line === '') continue;
    if (!line.startsWith('!')) History.of(state).add(line);
    const attempt = await runLine(state, line, reloader);
    ({ state } = attempt);
    if (attempt.error) failure = attempt.exitCode;
    // Ctrl-C is for the whole of a piped script.
    if (!keyboard && attempt.exitCode === 130) break;
  }
  open.delete(invocation);
  signal.throwIfAborted();
  if (state.build.session.some(({ isSaved }) => !isSaved) && keyboard)
    state.log.info('What set changed was not saved.');
  return state.with({ exitCode: state.exitCode ?? (keyboard ? undefined : failure) });
}
