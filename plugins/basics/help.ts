import {
  command,
  commandsOf,
  didYouMean,
  optionsOf,
  parsers,
  resolveLine,
  UsageError,
  type Command,
  type State,
} from 'tsbt';
import { keysAtPrompt } from './key-lists.ts';
import { textMatcher } from './listing.ts';
import { formatTable } from './table.ts';

const mainTasks = ['compile', 'test', 'package', 'run', 'clean'];

const commandsAtPrompt = (state: State): Command[] =>
  [...new Set(commandsOf(state).values())].sort((a, b) => (a.name < b.name ? -1 : 1));

function overview(state: State): string {
  const section = (title: string, rows: string[][]): string[] =>
    rows.length > 0 ? [`${title}\n${formatTable(rows, state.host.stdout, '  ')}`] : [];
  const tasks = mainTasks.flatMap((name) => {
    const key = state.build.vocabulary.findKey(name);
    return key ? [[name, key.description]] : [];
  });
  const options = optionsOf(state).map(({ name, value, valueIsOptional, description }) => [
    `--${name}${value === undefined ? '' : valueIsOptional ? `[=${value}]` : ` ${value}`}`,
    description,
  ]);
  return [
    'Usage: tsbt [options] [command ...]',
    'Each argument is a command, a task, a setting or a package.json script; they run in order.\n' +
      'A task runs in every aggregated project, or in one: app/compile, app/Test/compile.',
    ...section('Main tasks ("tasks" lists them all):', tasks),
    ...section(
      'Commands ("help <name>" says more):',
      commandsAtPrompt(state).map(({ name, description }) => [name, description]),
    ),
    ...section('Options:', options),
  ].join('\n\n');
}

function topic(state: State, word: string): string {
  const resolved = resolveLine(state, word);
  if (resolved) {
    const { name, description, options } = resolved.command;
    const usage = `Usage: ${name} ${resolved.command.parser(state).usage}`.trimEnd();
    const aliases = options.aliases?.length ? `Also: ${options.aliases.join(', ')}` : undefined;
    return [usage, description, aliases, options.details].filter(Boolean).join('\n\n');
  }
  const all = [...commandsAtPrompt(state), ...keysAtPrompt(state)];
  const matches = textMatcher(word);
  const rows = all
    .filter(({ name, description }) => matches(name) || matches(description))
    .map(({ name, description }) => [name, description]);
  if (rows.length > 0) return formatTable(rows, state.host.stdout);
  const hint =
    state.build.explainAbsence(word, state.project, state.host.cwd) ??
    didYouMean(
      word,
      all.map(({ name }) => name),
    );
  throw new UsageError(`No command or key mentions ${word}.`, { hint });
}

/** `help`. */
export const helpCommand = command(
  'help',
  'Explains a command or key, or searches them all for a word.',
  (state) => {
    const suggestions = (): string[] => [...commandsAtPrompt(state), ...keysAtPrompt(state)].map(({ name }) => name);
    return parsers.word('<word>', { suggestions }).optional;
  },
  (state, word) => {
    state.print(word === undefined ? overview(state) : topic(state, word));
    if (state.loadError)
      state.log.warn(
        'The build could not be loaded, so this covers the built-in plugins only. "tsbt reload" says why.',
      );
  },
  { standalone: true },
);
