import { join } from 'node:path';
import { command, commands, definePlugin, parsers, usesColor, type State } from 'tsbt';
import { historyPath, shellPrompt } from './keys.ts';

export { historyPath, shellPrompt } from './keys.ts';

const shell = command(
  'shell',
  'Reads commands from the terminal, or from a pipe. It is what tsbt does with no command.',
  parsers.nothing,
  async (state) => (await import('./shell.ts')).runShell(state),
  { recovers: true },
);

const exit = command(
  'exit',
  'Leaves tsbt, with a status if one is given.',
  parsers
    .integer('<status>')
    .filter((status) => status >= 0 && status < 256, 'a status from 0 to 255')
    .orElse(0),
  (state, exitCode) => state.with({ exitCode }),
  { aliases: ['quit'], standalone: true },
);

const history = command(
  '!',
  'Lists the history, or runs a line from it. ! alone says how.',
  parsers.rest('[!|:|:<n>|<n>|-<n>|<text>|?<text>]'),
  async (state, reference) => (await import('./history.ts')).recall(state, reference),
  { prefix: true, rawArguments: true, optionsOnly: true, recovers: true },
);

const completions = command(
  'completions',
  'Prints what could complete a line. --script bash, zsh or fish prints a completion script.',
  parsers
    .sequence(parsers.literal('--script'), parsers.oneOf('bash', 'zsh', 'fish'))
    .map(([, script]) => ({ script }))
    .or(
      parsers.sequence(
        parsers.flag('--arguments'),
        parsers.word('<text>').filter((word) => word !== '--script', '<text>').many,
      ),
    ),
  async (state, request) => {
    if ('script' in request)
      return state.print((await import('./completion-scripts.ts')).completionScript(request.script));
    const { complete, completeArguments } = await import('./completion.ts');
    const [areArguments, words] = request;
    const found = areArguments ? await completeArguments(state, words) : (await complete(state, words.join(' '))).words;
    for (const word of found) state.print(word);
  },
  { standalone: true },
);

function defaultPrompt({ project, host, options }: State): string {
  return usesColor(host, options) ? `\x1b[1;36m${project.id}\x1b[0m> ` : `${project.id}> `;
}

/** The shell, with its history and completion. */
export const ShellPlugin = definePlugin({
  name: 'shell',
  description: 'The interactive shell, with history and completion.',
  trigger: 'allRequirements',
  globalSettings: [commands.append(shell, exit, history, completions), shellPrompt.set(defaultPrompt)],
  buildSettings: ({ targetRoot }) => [historyPath.set(join(targetRoot, '.history'))],
});

/**
 * The next line of standard input, or `undefined` at its end or on an abort. In a shell that reads a pipe, this is the
 * line after the running command, and the shell goes on after it.
 */
export async function readInputLine({ host, signal }: Pick<State, 'host' | 'signal'>): Promise<string | undefined> {
  return (await import('./piped-lines.ts')).nextLine(host.stdin, signal);
}
