import { command, completeLine, Global, Parser, parsers, splitWords, type Command, type State } from 'tsbt';
import { typescriptVersion } from '../typescript/index.ts';
import { crossAxes, crossTsbtVersions } from './keys.ts';

/** From tsbt's own command line, a command with arguments comes as one quoted word. */
const unquoteCommand = (line: string): string =>
  line.replace(/^'(?:[^']|'\\'')*'(?=\s|$)/, (quoted) => splitWords(quoted).join(''));

function lineParser(state: State, label: string): Parser<string> {
  const rest = parsers.rest(label).map(unquoteCommand);
  return new Parser(label, (reading, offset) => {
    const completions = reading.completions ? completeLine(state, reading.line.slice(offset)) : [];
    reading.completions?.push(...completions.map((each) => ({ ...each, start: each.start + offset })));
    return rest.step(reading, offset);
  });
}

function forEach(prefix: '+' | '^', description: string, details: string): Command {
  return command(
    prefix,
    description,
    (state) => lineParser(state, '<command>').filter((line) => line !== '', '<command>'),
    async (state, line) => (await import('./matrix.ts')).runMatrix(state, prefix, line),
    { prefix: true, innerCommand: (text) => text, details },
  );
}

function switcher(
  prefix: '++' | '^^',
  description: string,
  details: string,
  choices: (state: State) => string[],
): Command {
  const label = prefix === '++' ? '[<axis>=]<value>' : '<version>';
  return command(
    prefix,
    description,
    (state) =>
      parsers.sequence(parsers.word(label, { suggestions: () => choices(state) }), lineParser(state, '[<command>]'))
        .optional,
    async (state, parsed) => (await import('./switching.ts')).switchTo(state, prefix, parsed?.[0], parsed?.[1] ?? ''),
    // The switch lasts, so what follows it on tsbt's command line is as good as a command of its own.
    { prefix: true, innerCommand: () => '', details },
  );
}

const listedValues = (state: State): string[] =>
  state.get(crossAxes.in(Global)).flatMap(({ key, values, choices = [] }) => {
    const listed = new Set([...choices, ...state.get(values.all({ projects: 'all' })).flat()]);
    return [...listed].map((value) => (key.name === typescriptVersion.name ? `${value}` : `${key.name}=${value}`));
  });

/** `+`, `++`, `^` and `^^`. */
export const crossCommands: readonly Command[] = [
  forEach(
    '+',
    'Runs a command for every combination that each project lists.',
    'The lists are crossTypeScriptVersions, crossModuleFormats and crossNodeVersions.\n' +
      '+package, +publish and +publishLocal make one tarball for each package, with all its module formats.',
  ),
  switcher(
    '++',
    'Switches the TypeScript version, or another axis, until the next reload.',
    [
      '++5.9 test               Switches to the newest TypeScript 5.9, and runs a command.',
      '++moduleFormat=cjs       Switches another axis.',
      '++5.4!                   Switches also the projects that do not list the value, instead of skipping them.',
      '++                       Shows the switch.',
    ].join('\n'),
    listedValues,
  ),
  forEach('^', 'Runs a command for each of crossTsbtVersions.', 'Example: ^scripted'),
  switcher(
    '^^',
    'Switches the tsbt that scripted tests run against.',
    'It takes a version, a tarball or a folder. Example: ^^0.2.0 scripted',
    (state) => [...new Set(state.get(crossTsbtVersions.all({ projects: 'all' })).flat())],
  ),
];
