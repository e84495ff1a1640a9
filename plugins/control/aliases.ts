import {
  BuildError,
  command,
  commands,
  commandsOf,
  Global,
  isBuildError,
  Parser,
  parsers,
  UsageError,
  type Command,
  type Definition,
} from 'tsbt';

const isAliasName = (name: string): boolean => /^[^\s;='"\\]+$/.test(name);
const deepestAlias = 100;
const expansions = new WeakMap<Command, string>();

function aliasCommand(name: string, line: string): Command {
  const alias: Command = command(
    name,
    `An alias for: ${line}`,
    parsers.rest('[<argument> ...]'),
    async (state, rest) => {
      // Within its own line the name means what it did before, so an alias may extend a task of that name.
      const { hiddenCommands } = state;
      if (hiddenCommands.length >= deepestAlias) throw new UsageError(`Aliases nest more than ${deepestAlias} deep.`);
      const next = await state
        .with({ hiddenCommands: [...hiddenCommands, alias] })
        .execute(`${line} ${rest}`)
        .catch((error: unknown) => {
          if (!isBuildError(error) || error.message !== `There is no command, key or script named ${name}.`)
            throw error;
          throw new UsageError(`The alias ${name} leads back to itself: ${line}`, {
            hint: 'Within its own line, its name can only mean a task, script or command that it hides.',
          });
        });
      return next.with({ hiddenCommands: next.hiddenCommands.filter((each) => each !== alias) });
    },
    { optionsOnly: true },
  );
  expansions.set(alias, line);
  return alias;
}

/** A definition that makes `name` stand for a line of commands, as in `addCommandAlias('ci', 'compile; test')`. */
export function addCommandAlias(name: string, line: string): Definition {
  if (typeof name !== 'string' || !isAliasName(name) || typeof line !== 'string') {
    throw new BuildError('addCommandAlias takes a name, which is one word, and a line of commands.');
  }
  return commands.in(Global).append(aliasCommand(name, line));
}

/** `alias`. */
export const aliasesCommand = command(
  'alias',
  'Lists the aliases. alias name=commands defines one, and alias name= removes it.',
  new Parser('[<name>[=<commands>]]', parsers.rest('').step),
  (state, text) => {
    const [name = '', line] = text.split(/=(.*)/s, 2).map((part) => part.trim());
    const known = [...commandsOf(state).values()].filter(
      (each) => expansions.has(each) && (name === '' || each.name === name),
    );
    if (text !== '' && !isAliasName(name)) throw new UsageError(`An alias's name must be one word, but is "${name}".`);
    if (!line && name !== '' && known.length === 0) throw new UsageError(`There is no alias named ${name}.`);
    if (line === undefined) return void known.forEach((each) => state.print(`${each.name} = ${expansions.get(each)}`));
    const others = state.commands.filter((each) => !known.includes(each));
    if (line !== '') return state.with({ commands: [...others, aliasCommand(name, line)] });
    return state.with({ commands: others, hiddenCommands: [...state.hiddenCommands, ...known] });
  },
  { wholeLine: true, rawArguments: true },
);
