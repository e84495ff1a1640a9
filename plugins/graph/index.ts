import { command, commands, definedKeyParser, definePlugin, Parser, parsers, type State } from 'tsbt';
import type { GraphArgument } from './drawing.ts';
import { noteRun, storeLine } from './last-run.ts';

function argumentsOf(state: State): Parser<GraphArgument[]> {
  const formats = ['text', 'dot', 'mermaid', 'json'] as const;
  const key = definedKeyParser(state);
  // A misspelt option is not to be taken for a misspelt key.
  const task = new Parser('', (reading, offset) =>
    /^\s*-/.test(reading.line.slice(offset)) ? undefined : key.step(reading, offset),
  );
  const choices: Parser<GraphArgument>[] = [
    ...formats.map((format) => parsers.literal(`--${format}`).map(() => ({ format }))),
    parsers.sequence(parsers.literal('--format'), parsers.oneOf(...formats)).map(([, format]) => ({ format })),
    parsers.sequence(parsers.literal('--html'), parsers.word('<file>')).map(([, html]) => ({ html })),
    parsers.literal('--all').map(() => ({ all: true })),
    task.map((targets) => ({ targets })),
  ];
  const parser = choices.reduce((all, each) => all.or(each)).many;
  return new Parser('[<task> ...] [--all] [--dot|--mermaid|--json|--html <file>]', parser.step);
}

const graph = command(
  'graph',
  'Draws the projects, or the tasks that a task needs, as text, DOT, Mermaid or a page.',
  argumentsOf,
  async (state, given) => (await import('./drawing.ts')).drawGraph(state, given),
  { details: 'Quick built-in steps, such as listing sources, are drawn through. --all shows every task.' },
);

/** `graph`. */
export const GraphPlugin = definePlugin({
  name: 'graph',
  description: 'Draws the project graph and the task graph.',
  trigger: 'allRequirements',
  globalSettings: [commands.append(graph)],
  hooks(hooks) {
    hooks.afterRun.tap('graph', noteRun);
    hooks.afterAttempt.tap('graph', ({ state }) => storeLine(state));
  },
});
