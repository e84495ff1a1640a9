import { command, parsers, withAggregates, type Command, type KeyInfo, type State } from 'tsbt';
import { asJson, textMatcher } from './listing.ts';
import { formatTable } from './table.ts';

/** The keys that can be typed in the current project: those defined there, in what it aggregates, or in a wider scope. */
export function keysAtPrompt({ build, project }: State): KeyInfo[] {
  const scopes = new Set(['Global', 'ThisBuild', ...withAggregates(project).map(({ id }) => id)]);
  const { entries } = build.graph;
  return entries
    .keys()
    .filter((key) => build.vocabulary.findKey(key.name)?.id === key.id)
    .filter((key) => entries.of(key).some(({ scope }) => scopes.has(scope.project)))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

function listCommand(name: 'tasks' | 'settings', kinds: readonly KeyInfo['kind'][]): Command {
  const flags = parsers.oneOf('-v', '-V', '--json').many;
  const parser = parsers.sequence(flags, parsers.word('<pattern>').optional, flags);
  return command(
    name,
    `Lists the ${name}. -v shows more, and a pattern filters.`,
    parser,
    (state, [before, pattern, after]) => {
      const given: string[] = [...before, ...after];
      const showsAll = given.includes('-v') || given.includes('-V') || pattern !== undefined;
      const matches = textMatcher(pattern ?? '');
      const all = keysAtPrompt(state).filter(
        (key) => kinds.includes(key.kind) && (matches(key.name) || matches(key.description)),
      );
      const keys = all.filter((key) => showsAll || !key.minor);
      // Scripts, and whatever else a plugin resolves, are run as tasks are.
      const others = name === 'tasks' ? state.build.hooks.commandNames.call([], state).filter(matches) : [];
      if (given.includes('--json') || state.options.has('json')) {
        return state.print(
          asJson(
            keys.map(({ name, kind, description, builtIn }) => ({ name, kind, description, builtIn })),
            2,
          ),
        );
      }
      if (keys.length > 0)
        state.print(
          formatTable(
            keys.map((key) => [[key.name, ...key.aliases].join(', '), key.description]),
            state.host.stdout,
          ),
        );
      if (others.length > 0)
        state.print(`\n${formatTable([['Scripts:', [...new Set(others)].sort().join(', ')]], state.host.stdout)}`);
      if (all.length + others.length === 0) state.log.info(`No ${name} match ${pattern}.`);
      if (all.length > keys.length) state.log.info(`\n"${name} -v" shows ${all.length - keys.length} more.`);
    },
  );
}

/** `tasks` and `settings`. */
export const keyListCommands: readonly Command[] = [
  listCommand('tasks', ['task', 'input']),
  listCommand('settings', ['setting']),
];
