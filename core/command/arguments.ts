import { UsageError } from '../error/build-error.ts';
import { didYouMean } from '../error/suggestion.ts';
import { Options, type OptionSpec } from '../host/options.ts';
import { quoteWord, readWord } from '../parser/words.ts';
import { deepestPrefix, resolveLine, type Resolved } from './resolution.ts';
import type { State } from './state.ts';

const kernelOptions: readonly OptionSpec[] = [
  { name: 'help', description: 'Show how to use tsbt.' },
  { name: 'version', description: "Show tsbt's version." },
  { name: 'force', description: 'Run tasks even if their results are up to date or cached.' },
  { name: 'fail-fast', description: 'Stop every task at the first failure.' },
  { name: 'concurrency', value: 'N', description: 'Run at most N tasks at once.' },
  { name: 'offline', description: 'Use no network.' },
  { name: 'no-install', description: 'Install nothing: go on with node_modules and the tools as they are.' },
  { name: 'no-server', description: 'Do the work in this process.' },
  { name: 'no-color', description: 'Write no colours.' },
  { name: 'debug', description: 'Log everything.' },
  { name: 'info', description: 'Log information, warnings and errors.' },
  { name: 'warn', description: 'Log warnings and errors only.' },
  { name: 'error', description: 'Log errors only.' },
];

const shortOptions: ReadonlyMap<string, string> = new Map([
  ['-h', '--help'],
  ['-v', '--version'],
  ['-V', '--version'],
]);

/** The options of the kernel and of a build's plugins. */
export function optionsOf({ build }: State): readonly OptionSpec[] {
  return build.hooks.options.call(kernelOptions);
}

function splitOption(argument: string): { name: string; value: string | undefined } | undefined {
  const [, name, value] = /^--([^=]+)(?:=(.*))?$/s.exec(shortOptions.get(argument) ?? argument) ?? [];
  return name === undefined ? undefined : { name, value };
}

/** The kernel's flags among the arguments, as far as can be told before the build says which commands take arguments. */
export function earlyOptions(args: readonly string[]): Options {
  const end = args.indexOf('--');
  const names = args.slice(0, end < 0 ? undefined : end).map((argument) => splitOption(argument)?.name);
  return new Options(
    names.flatMap((name) =>
      kernelOptions.some((spec) => spec.name === name && !spec.value) ? [[name ?? '', '']] : [],
    ),
  );
}

function readOption(rest: string[], argument: string, specs: readonly OptionSpec[]): readonly [string, string] {
  const { name, value: joined } = splitOption(argument) ?? {};
  const spec = specs.find((each) => each.name === name);
  if (!spec) {
    // Its value may be a secret.
    const given = argument.replace(/=.*/s, '');
    const near = didYouMean(
      given,
      specs.map((each) => `--${each.name}`),
    );
    throw new UsageError(`There is no option ${given}.`, { hint: near ?? 'See tsbt --help.' });
  }
  if (spec.value === undefined && joined !== undefined) throw new UsageError(`--${name} takes no value.`);
  if (spec.value === undefined || spec.valueIsOptional) return [spec.name, joined ?? ''];
  const value = joined ?? (rest[0]?.startsWith('--') ? undefined : rest.shift());
  if (!value) throw new UsageError(`--${name} needs a value: --${name} ${spec.value}`);
  if (name === 'concurrency' && !/^[1-9]\d*$/.test(value)) {
    throw new UsageError(`--concurrency needs a whole number above 0, but was given ${value}.`);
  }
  return [spec.name, value];
}

/** The command that decides whether a word takes the arguments after it. */
function innermost(state: State, word: string, depth = 0): Resolved | undefined {
  if (depth > deepestPrefix) throw new UsageError(`Commands such as + nest more than ${deepestPrefix} deep.`);
  const resolved = resolveLine(state, word);
  const text = word.slice(resolved?.offset);
  const inner = text === '' ? undefined : resolved?.command.options.innerCommand?.(text);
  return inner === undefined ? resolved : inner === '' ? undefined : innermost(state, inner, depth + 1);
}

/** Splits tsbt's arguments into its own options and lines to run. */
export function readArguments(state: State, args: readonly string[]): { options: Options; lines: string[] } {
  const specs = optionsOf(state);
  const entries: (readonly [string, string])[] = [];
  const lines: string[] = [];
  const rest = [...args];
  const isOption = (argument = ''): boolean => /^-./.test(argument);
  for (let argument = rest.shift(); argument !== undefined; argument = rest.shift()) {
    if (isOption(argument) && argument !== '--') {
      entries.push(readOption(rest, argument, specs));
      continue;
    }
    if (argument === '--' && lines.length === 0) continue;
    if (argument === '--') throw new UsageError(`${lines.at(-1)} takes no arguments, but is followed by --.`);
    const resolved = readWord(argument, 0, ';').end === argument.length ? innermost(state, argument) : undefined;
    const { optionsOnly, rawArguments, wholeLine } = resolved?.command.options ?? {};
    // In `~compile --debug` the option is tsbt's, as it is in `compile --debug`.
    const inner = wholeLine && resolveLine(state, argument.slice(resolved?.offset));
    while (inner && inner.command.parser(state).usage === '' && isOption(rest[0])) {
      entries.push(readOption(rest, rest.shift() ?? '', specs));
    }
    const next = specs.find(({ name }) => name === splitOption(rest[0] ?? '')?.name);
    const isForeign = isOption(rest[0]) && (!next || Boolean(optionsOnly && Array.isArray(next.tasks)));
    // What follows a command that cannot run is no concern of tsbt's: the command's own error says more.
    const takesRest =
      resolved && !optionsOnly
        ? resolved.command.parser(state).usage !== ''
        : isForeign && (optionsOnly || !/\s/.test(argument));
    const end = wholeLine ? -1 : rest.indexOf(';');
    const taken = takesRest ? rest.splice(0, end < 0 ? rest.length : end) : [];
    if (optionsOnly && taken[0] === '--') taken.shift();
    lines.push([argument, ...(rawArguments ? taken : taken.map(quoteWord))].join(' '));
  }
  return { options: new Options(entries), lines };
}
