import { command, commands, definedKeyParser, definePlugin, keyParser, Parser, parsers, type State } from 'tsbt';
import { listingFlags } from '../basics/index.ts';
import type { Question } from './answers.ts';

export { keyDependencies, readersByLabel, type KeyDependency } from './dependencies.ts';

function questionParser(state: State): Parser<Question> {
  const target = definedKeyParser(state, { aggregate: false });
  const about = parsers.sequence(parsers.oneOf('uses', 'definitions'), keyParser(state));
  const of = parsers.sequence(parsers.oneOf('tree', 'actual'), target);
  const parser = about
    .map(([mode, { key }]): Question => ({ mode, key }))
    .or(
      of
        .or(target.map((targets) => ['details', targets] as const))
        .map(([mode, [target]]): Question => ({ mode, target: target! })),
    );
  return new Parser('[tree|actual|uses|definitions] <key>', parser.step);
}

const inspect = command(
  'inspect',
  'Explains a key: its value, where it is defined, what it reads and what reads it. It runs nothing.',
  (state) => parsers.sequence(listingFlags(state), questionParser(state), listingFlags(state)),
  async (state, [before, question, after]) => {
    const { answer } = await import('./answers.ts');
    state.print(answer(state, question, before.json || after.json));
  },
  {
    details: [
      'inspect <key>              Its dependencies as they are written.',
      'inspect actual <key>       Its dependencies after delegation.',
      'inspect tree <key>         All that it reads, to any depth.',
      'inspect uses <key>         Every scoped key that reads it, in any scope.',
      'inspect definitions <key>  Every scope in which it is defined.',
    ].join('\n'),
  },
);

/** `inspect`. */
export const InspectPlugin = definePlugin({
  name: 'inspect',
  description: 'Explains where a value comes from.',
  trigger: 'allRequirements',
  globalSettings: [commands.append(inspect)],
});
