import { command, commands, describeActivation, isBuildError, parsers, showPosition, UsageError } from 'tsbt';
import type { Command, Plugin, Project, State } from 'tsbt';
import { asJson, listingFlags } from './listing.ts';
import { formatTable } from './table.ts';

const activeIn = ({ build }: State, plugin: Plugin): Project[] =>
  build.projects.filter((project) => project.hasPlugin(plugin));
const nameOf = (plugin: Plugin | string): string => (typeof plugin === 'string' ? plugin : plugin.name);

function where(state: State, plugin: Plugin): string {
  const all = state.build.projects;
  const on = activeIn(state, plugin);
  const ids = (projects: readonly Project[]): string => projects.map(({ id }) => id).join(', ');
  if (on.length === 0) return 'off';
  if (all.length <= 12 || on.length <= all.length / 2) return `on in ${ids(on)}`;
  return on.length === all.length
    ? 'on in all projects'
    : `on in all but ${ids(all.filter((each) => !on.includes(each)))}`;
}

const list = command(
  'plugins',
  'Lists the plugins, and where each is active.',
  listingFlags,
  (state, { json }) => {
    const { plugins } = state.build;
    const describe = (plugin: Plugin): object => {
      const { name, description, builtIn, position } = plugin;
      return { name, description, builtIn, file: position.file, activeIn: activeIn(state, plugin).map(({ id }) => id) };
    };
    const rows = (): string[][] => plugins.map((plugin) => [plugin.name, where(state, plugin)]);
    state.print(json ? asJson(plugins.map(describe), 2) : formatTable(rows(), state.host.stdout));
  },
  { optionsOnly: true },
);

/** The keys and commands that a plugin defines, and the keys of others that it adds to. */
function contributions({ build, project }: State, plugin: Plugin): Record<'keys' | 'changes' | 'commands', string[]> {
  const definitions = build.definitionsBy(plugin, project).filter(({ key }) => key.namespace === undefined);
  const isOwn = (id: string): boolean =>
    definitions.some(({ key, operation }) => key.id === id && operation === 'set') &&
    !build.graph.entries.all.some(({ key, definitions: [first] }) => key.id === id && isEarlier(first?.origin));
  const earlier = build.plugins.slice(0, build.plugins.indexOf(plugin));
  const isEarlier = (origin: unknown): boolean => origin === 'kernel' || earlier.some((each) => each === origin);
  const keys = [...new Map(definitions.map(({ key }) => [key.id, key])).values()].filter(
    ({ id }) => id !== commands.info.id,
  );
  const added = definitions.flatMap(({ key, items = [] }) =>
    key.id === commands.info.id ? (items as readonly Command[]) : [],
  );
  const names = (list: readonly { name: string }[]): string[] => list.map(({ name }) => name).sort();
  return {
    keys: names(keys.filter(({ id }) => isOwn(id))),
    changes: names(keys.filter(({ id }) => !isOwn(id))),
    commands: names(added),
  };
}

function findPlugin({ build }: State, name: string): Plugin {
  try {
    return build.getPlugin(name);
  } catch (error) {
    throw isBuildError(error) ? new UsageError(error.message, { hint: error.hint }) : error;
  }
}

const explain = command(
  'plugin',
  'Says why a plugin is on or off in the current project, and what it adds.',
  (state) =>
    parsers.sequence(
      listingFlags(state),
      parsers.word('<name>', { suggestions: state.build.plugins.map(nameOf) }),
      listingFlags(state),
    ),
  (state, [before, name, after]) => {
    const { build, project, host } = state;
    const plugin = findPlugin(state, name);
    const active = project.hasPlugin(plugin);
    const reason = describeActivation(plugin, build.activationsIn(project), host.cwd);
    const added = {
      ...contributions(state, plugin),
      hooks: build.hooksOf(plugin).filter((hook) => !hook.endsWith('Settings')),
    };
    const { description, trigger, builtIn, position } = plugin;
    const relations = { requires: plugin.requires.map(nameOf), excludes: plugin.excludes.map(nameOf) };
    if (before.json || after.json) {
      const facts = { name, description, project: project.id, active, reason, trigger, builtIn, position };
      return state.print(asJson({ ...facts, ...relations, ...added }, 2));
    }
    const rows = [
      ['Description', description],
      ['Defined at', builtIn ? 'built in' : showPosition(position, host.cwd)],
      ['Requires', relations.requires.join(', ')],
      ['Excludes', relations.excludes.join(', ')],
      ['Keys', added.keys.join(', ')],
      ['Adds to', added.changes.join(', ')],
      ['Commands', added.commands.join(', ')],
      ['Hooks', added.hooks.join(', ')],
      ['In the build', where(state, plugin)],
    ];
    state.print(`${name} is ${active ? 'on' : 'off'} in ${project.id}: ${reason}.`);
    state.print(
      formatTable(
        rows.filter(([, text]) => text !== ''),
        host.stdout,
        '  ',
      ),
    );
  },
);

/** `plugins` and `plugin`. */
export const pluginCommands: readonly Command[] = [list, explain];
