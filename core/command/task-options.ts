import type { Options, OptionSpec } from '../host/options.ts';
import { Parser } from '../parser/parser.ts';
import { parsers } from '../parser/parsers.ts';
import { readWord } from '../parser/words.ts';
import type { KeyInfo } from '../scope/scope.ts';
import type { State } from './state.ts';

type Entry = Options['entries'][number];

function optionParser({ name, value }: OptionSpec): Parser<Entry> {
  const option = `--${name}`;
  if (value === undefined) return parsers.literal(option).map(() => [name, '']);
  const joined = new Parser<string>(option, ({ line }, offset) => {
    const { text, end } = readWord(line, offset);
    return text.startsWith(`${option}=`) ? { value: text.slice(option.length + 1), offset: end } : undefined;
  });
  const word = parsers.word(value).filter((text) => !text.startsWith('--'), value);
  return joined.or(parsers.literal(option).flatMap(() => word)).map((text) => [name, text]);
}

/** Reads the options that may follow a task at the prompt. */
export function taskOptionsParser({ build }: State, key: KeyInfo): Parser<Entry[]> {
  return new Parser('', (reading, offset) => {
    const isAbsent = key.kind !== 'task' || !readWord(reading.line, offset).text.startsWith('-');
    const [first, ...others] = (isAbsent ? [] : build.hooks.options.call([]))
      .filter(({ tasks }) => tasks === 'all' || tasks?.some(({ info }) => info.id === key.id))
      .map(optionParser);
    return first ? others.reduce((a, b) => a.or(b), first).many.step(reading, offset) : { value: [], offset };
  });
}
