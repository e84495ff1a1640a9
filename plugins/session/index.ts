import { join } from 'node:path';
import { command, commands, definePlugin, keyParser, Parser, parsers, ThisBuild, type State } from 'tsbt';
import { listingFlags } from '../basics/index.ts';
import type { SessionRequest } from './changes.ts';
import { takeCode } from './code-line.ts';
import { hasSavedSettings, savedFileName } from './keys.ts';

const code = { wholeLine: true, rawArguments: true };

/** Reads the rest of the line, and completes the key that it starts with. */
function assignmentParser(state: State): Parser<string> {
  const start = parsers.sequence(
    parsers.flag('every'),
    keyParser(state),
    parsers.oneOf(':=', '+=', '++=', '-=', '--=', '~='),
  );
  return new Parser('[every] <key> := <expression>', (reading, offset) => {
    if (reading.completions) start.step(reading, offset);
    return parsers.rest('').step(reading, offset);
  });
}

const set = command(
  'set',
  'Changes a setting or task until tsbt exits or reloads.',
  assignmentParser,
  async (state, text) => (await import('./changes.ts')).set(...takeCode(state, text)),
  {
    ...code,
    details: [
      'set <key> := <expression>        Defines it. The expression is TypeScript.',
      'set <key> += <item>              Appends to a list; ++= appends a list, and -= and --= remove.',
      'set <key> ~= <function>          Defines it from its previous value.',
      'set every <key> := <expression>  Defines it in every scope that has it.',
      'set <expression>                 Adds the definitions that the expression gives.',
      '',
      'The exports of tsbt, the plugins and the build are in scope.',
    ].join('\n'),
  },
);

const session = command(
  'session',
  `Lists, removes or clears what set has changed, or saves it in ${savedFileName}.`,
  (state) =>
    parsers
      .sequence(parsers.oneOf('list', 'clear', 'save'), listingFlags(state))
      .map(([action, { json }]): SessionRequest => ({ action, json }))
      .or(
        parsers
          .sequence(parsers.literal('remove'), parsers.rest('<numbers>'))
          .map(([action, ranges]): SessionRequest => ({ action, ranges })),
      ),
  async (state, request) => (await import('./changes.ts')).changeSession(state, request),
);

const evaluate = command(
  'eval',
  'Shows the value of a TypeScript expression, with the exports of the build in scope.',
  parsers.rest('<expression>'),
  async (state, text) => {
    const [next, expression] = takeCode(state, text);
    await (await import('./console.ts')).evalCommand(next, expression);
    return next;
  },
  code,
);

const consoleProject = command(
  'consoleProject',
  "Opens a JavaScript REPL with the build's keys and state.",
  parsers.nothing,
  async (state) => {
    const { runConsole } = await import('./console.ts');
    await state.withTerminal(() => runConsole(state));
  },
);

/** `set`, `session`, `eval` and `consoleProject`. */
export const SessionPlugin = definePlugin({
  name: 'session',
  description: 'Changes and evaluates settings at the prompt.',
  trigger: 'allRequirements',
  globalSettings: [commands.append(set, session, evaluate, consoleProject)],
  // Reading the file here makes an edit to it reload the build.
  buildSettings: ({ files, root }) => hasSavedSettings.set(files.readText(join(root, savedFileName)) !== undefined),
  hooks(hooks) {
    hooks.load.tapPromise({ name: 'session', stage: -100 }, async (state) => {
      const isInUse =
        state.get(hasSavedSettings.in(ThisBuild).optional) || state.build.session.some(({ isSaved }) => isSaved);
      return isInUse ? (await import('./saved.ts')).withSaved(state) : state;
    });
  },
});
