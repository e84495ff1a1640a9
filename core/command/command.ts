import { isParser } from '../definition/recipe.ts';
import { BuildError } from '../error/build-error.ts';
import { callerPosition, isBuiltInFile, type Position } from '../error/position.ts';
import type { Parser } from '../parser/parser.ts';
import type { State } from './state.ts';
import type { Target } from './targets.ts';

/** What a command may have besides its name, description, parser and action. */
export interface CommandOptions {
  /** Other names that it answers to. */
  readonly aliases?: readonly string[];
  /** More for `help <name>` to say. */
  readonly details?: string;
  /** Its arguments may follow its name with no space, as in `~compile`. */
  readonly prefix?: boolean;
  /**
   * For a prefix that runs another command: gives that one from the text after its name, or `''` if there is none. On
   * tsbt's command line it then takes the rest only if that command would: `tsbt +compile +test` is two commands.
   */
  readonly innerCommand?: (text: string) => string;
  /** It reads the rest of the line itself, `;` and all. */
  readonly wholeLine?: boolean;
  /** Its arguments are commands or code, so those from tsbt's command line are joined as they are, not quoted. */
  readonly rawArguments?: boolean;
  /**
   * On tsbt's command line it takes the rest only if `--`, or an option that is not tsbt's, comes next. So
   * `tsbt lint build` is two commands, and `tsbt lint --fix` is one.
   */
  readonly optionsOnly?: boolean;
  /** It needs no build: it runs even if that cannot be loaded, and nothing is installed first. For `globalSettings`. */
  readonly standalone?: boolean;
  /** It may run although the build could not be loaded, as `reload` may. */
  readonly recovers?: boolean;
  /** For a command from `resolveCommand` that only runs tasks: those tasks, so that `all`, `graph` and the like accept it. */
  readonly targets?: (state: State) => readonly Target[];
}

/** Something to type at the prompt that works on the state rather than in the task graph. Add it to `commands`. */
export interface Command {
  readonly name: string;
  readonly description: string;
  readonly options: CommandOptions;
  readonly position: Position;
  readonly builtIn: boolean;
  /** Reads the arguments, and gives the function that then does the work. */
  parser(state: State): Parser<() => Promise<State>>;
}

/**
 * Defines a command. `parser` reads its arguments, and may depend on the state. `action` returns the next state;
 * returning nothing keeps the one that it got.
 */
export function command<T>(
  name: string,
  description: string,
  parser: Parser<T> | ((state: State) => Parser<T>),
  action: (state: State, parsed: T) => State | void | PromiseLike<State | void>,
  options: CommandOptions = {},
): Command {
  const position = callerPosition();
  const wrong = (message: string): BuildError => new BuildError(message, { position });
  if (typeof name !== 'string' || name === '') throw wrong('A command needs a name.');
  if (!isParser(parser) && typeof parser !== 'function')
    throw wrong(`The command ${name} needs a parser, such as parsers.nothing.`);
  if (typeof action !== 'function') throw wrong(`The command ${name} needs an action after its parser.`);
  return {
    name,
    description,
    options,
    position,
    builtIn: isBuiltInFile(position.file),
    parser: (state) =>
      (typeof parser === 'function' ? parser(state) : parser).map((parsed) => async () => {
        const next = (await action(state, parsed)) ?? state;
        if (typeof next.execute === 'function') return next;
        throw wrong('Its action must return the next state, or nothing.');
      }),
  };
}
