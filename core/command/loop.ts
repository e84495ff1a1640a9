import { blame, isBuildError, toError, UsageError } from '../error/build-error.ts';
import { splitAtSemicolon } from '../parser/words.ts';
import { interruptOf, untilAbandoned } from '../task/body.ts';
import { optionsOf } from './arguments.ts';
import type { Command } from './command.ts';
import { resolveLine, unknownCommand, type Resolved } from './resolution.ts';
import type { State } from './state.ts';

/** Where running some commands ended. */
export interface Progress {
  /** The state after the last command that succeeded. */
  readonly state: State;
  readonly error: Error | undefined;
}

function parse(state: State, command: Command, text: string, name: string): () => Promise<State> {
  try {
    return command.parser(state).parse(text, name);
  } catch (error) {
    if (!isBuildError(error) || error.category !== 'usage') throw error;
    const [, found] = /but found: --([\w-]+)/.exec(error.message) ?? [];
    if (!optionsOf(state).some((option) => option.name === found)) throw error;
    throw new UsageError(error.message, { hint: `tsbt's own options come first: tsbt --${found} ${name} ...` });
  }
}

async function runCommand(state: State, line: string, { command, offset }: Resolved): Promise<State> {
  const { hooks } = state.build;
  const name = line.slice(0, offset).trim();
  let failure: Error | undefined;
  try {
    const act = parse(state, command, line.slice(offset), name);
    await hooks.beforeCommand.promise({ line, command, state });
    return await (command.builtIn ? act() : untilAbandoned(act(), state.signal));
  } catch (error) {
    const isOwn = command.builtIn || (isBuildError(error) && error.position !== undefined);
    throw (failure = isOwn ? toError(error) : blame(name, error, command.position));
  } finally {
    await hooks.afterCommand.promise({ line, command, state }, failure);
  }
}

/** Runs the first command of the state's first line. */
function step(state: State, line: string, later: readonly string[]): Promise<State> | State {
  const resolved = resolveLine(state, line);
  const { standalone, recovers, wholeLine } = resolved?.command.options ?? {};
  if (state.loadError && !standalone && !recovers) throw state.loadError;
  if (!resolved) throw unknownCommand(state, line);
  const [first, rest] = wholeLine ? [line] : splitAtSemicolon(line);
  const next = state.with({ remaining: rest === undefined ? later : [rest, ...later] });
  const event = { line: first.trimEnd(), command: resolved.command, state: next };
  return state.build.hooks.aroundCommand.call(() => runCommand(next, event.line, resolved), event)();
}

/** Runs a state's remaining commands until none is left or one fails. A build that one makes stale is reloaded for the next. */
export async function drain(start: State): Promise<Progress> {
  let state = start;
  try {
    for (let isFirst = true; state.remaining.length > 0 && state.exitCode === undefined;) {
      const [next = '', ...later] = state.remaining;
      const line = next.replace(/^[\s;]+/, '');
      if (line === '' || line.startsWith('#')) {
        state = state.with({ remaining: later });
        continue;
      }
      if (state.signal.aborted) throw interruptOf(state.signal);
      if (!isFirst && state.autoReload && !state.loadError) state = await state.refresh();
      isFirst = false;
      state = await step(state, line, later);
    }
    return { state, error: undefined };
  } catch (error) {
    return { state, error: state.signal.aborted ? interruptOf(state.signal) : toError(error) };
  }
}
