import { command, commands, completeLine, definePlugin, Parser, parsers, splitWords, type Command } from 'tsbt';
import type { State } from 'tsbt';
import { pollInterval, watchConnectInput, watchSources } from './keys.ts';
import { watches, type Observer } from './watches.ts';

export { isWatching, shareWatch, watchFiles } from './watches.ts';
export { pollInterval, watchConnectInput, watchSources } from './keys.ts';

/** From tsbt's own command line each argument comes quoted, and one that stands for a command or a `;` must not be. */
function unquoteCommands(line: string): string {
  const unquote = (quoted: string): string => splitWords(quoted).join('');
  const parts = line.split(/(?<!\s)\s+';'(?:\s+|$)/);
  return parts.map((part) => part.replace(/^'(?:[^']|'\\'')*'(?=\s|$)/, unquote)).join('; ');
}

function commandsParser(state: State): Parser<string> {
  const rest = parsers.rest('<commands>').filter((line) => /[^\s;]/.test(line), '<commands>');
  return new Parser('<commands>', (reading, offset) => {
    const completions = reading.completions ? completeLine(state, reading.line.slice(offset)) : [];
    reading.completions?.push(...completions.map((each) => ({ ...each, start: each.start + offset })));
    return rest.step(reading, offset);
  });
}

const watch: Command = command(
  '~',
  'Runs commands, and again whenever a file that they read changes.',
  commandsParser,
  async (state, line) => (await import('./watch.ts')).runWatch(state, unquoteCommands(line)),
  { prefix: true, wholeLine: true, details: 'Examples: ~compile, ~testQuick, ~run, ~ compile; lint\nEnter stops it.' },
);

const watchOf = ({ invocation }: State): Observer | undefined => watches.get(invocation);

/** `~`: runs commands again whenever what they read changes. */
export const WatchPlugin = definePlugin({
  name: 'watch',
  description: 'Runs commands again whenever what they read changes.',
  trigger: 'allRequirements',
  globalSettings: [
    watchSources.set([]),
    watchConnectInput.set(false),
    pollInterval.set(undefined),
    commands.append(watch),
  ],
  hooks(hooks) {
    // In `tsbt ~ compile`, the user's shell has put the home folder in place of the `~`.
    hooks.resolveCommand.tap('watch', (word, { host }) => (word && word === host.env['HOME'] ? watch : undefined));
    hooks.beforeTask.tap('watch', (task) => watchOf(task.run.state)?.startTask(task));
    hooks.afterTask.tap('watch', (task, outcome) => watchOf(task.run.state)?.endTask(task, outcome));
    hooks.afterRun.tap('watch', (run) => watchOf(run.state)?.endRun(run));
    hooks.terminal.tap('watch', (isTaken, invocation) => watches.get(invocation)?.terminalChanged(isTaken));
    hooks.printLog.tap('watch', (entry) => watches.get(entry.invocation)?.hides(entry) || undefined);
  },
});
