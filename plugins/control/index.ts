import {
  argumentsParser,
  command,
  commands,
  definedKeyParser,
  definePlugin,
  installation,
  parsers,
  UsageError,
} from 'tsbt';
import { asJson, formatTable, listingFlags } from '../basics/index.ts';
import { aliasesCommand } from './aliases.ts';
import { fileCommand, runStartFiles } from './command-files.ts';

export { addCommandAlias } from './aliases.ts';

const all = command(
  'all',
  'Runs several tasks in one graph, side by side.',
  (state) => parsers.sequence(definedKeyParser(state), definedKeyParser(state).many),
  async (state, [first, others]) => {
    const ready = [first, ...others].flatMap((targets) =>
      argumentsParser(state, targets).parse('', targets[0]?.key.name),
    );
    await state.runNodes(ready.map(({ node }) => node));
  },
);

const onFailure = command(
  'onFailure',
  'Names a command to run if a later one fails. The failure still ends the line and sets the exit status.',
  parsers.rest('<command>'),
  (state, line) => {
    if (line === '') throw new UsageError('onFailure expects <command>.');
    return state.with({ onFailure: line });
  },
  { rawArguments: true },
);

const about = command(
  'about',
  'Shows the versions of tsbt and Node.js, and where the build and the home folder are.',
  listingFlags,
  (state, { json }) => {
    const { build, host, project, loadError } = state;
    const plugins = build.plugins.filter(({ builtIn }) => !builtIn).map(({ name }) => name);
    const own = {
      tsbt: installation.version,
      node: process.versions.node,
      installation: installation.directory,
      home: host.home,
    };
    const facts = {
      ...own,
      ...(!loadError && { build: build.root, project: project.id, projects: build.projects.length, plugins }),
    };
    const rows = Object.entries(facts).map(([name, value]) => [
      name,
      [value].flat().join(', ') || '(only built-in ones)',
    ]);
    state.print(json ? asJson(facts, 2) : formatTable(rows, host.stdout));
  },
  { standalone: true, optionsOnly: true },
);

/** Ways to combine commands: `all`, `< file`, `alias`, `onFailure` and `.tsbtrc`; and `about`. */
export const ControlPlugin = definePlugin({
  name: 'control',
  description: 'Combines commands: all, < file, alias, onFailure and .tsbtrc.',
  trigger: 'allRequirements',
  globalSettings: [commands.append(all, fileCommand, aliasesCommand, onFailure, about)],
  hooks(hooks) {
    // After the other taps, so that the commands see the build as any others would.
    hooks.load.tapPromise({ name: 'control', stage: 100 }, runStartFiles);
  },
});
