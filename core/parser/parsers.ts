import { expect, Parser, type Suggestions, type ValueOf } from './parser.ts';
import { readWord, skipSpace } from './words.ts';

/** How a word is completed. */
export interface WordOptions {
  readonly suggestions?: Suggestions;
}

function token<T>(label: string, accept: (word: string) => T | undefined, suggestions: Suggestions = []): Parser<T> {
  return new Parser(label, (reading, offset) => {
    const { line, completions } = reading;
    const { text, start, end, isUnclosed } = readWord(line, offset);
    if (completions && end === line.length) return void completions.push({ prefix: text, start, label, suggestions });
    if (isUnclosed) return expect(reading, start, `${label} with its quote closed`);
    const value = start < line.length ? accept(text) : undefined;
    return value === undefined ? expect(reading, start, label) : { value, offset: end };
  });
}

function word(label: string, { suggestions }: WordOptions = {}): Parser<string> {
  return token(label, (text) => text, suggestions);
}

function oneOf<const Words extends readonly string[]>(...words: Words): Parser<Words[number]> {
  return token(words.join('|'), (text) => words.find((each) => each === text), words);
}

function succeed<T>(value: T): Parser<T> {
  return new Parser('', (_, offset) => ({ value, offset }));
}

function sequence<const Parts extends readonly Parser<unknown>[]>(
  ...parts: Parts
): Parser<{ -readonly [Index in keyof Parts]: ValueOf<Parts[Index]> }>;
function sequence(...parts: readonly Parser<unknown>[]): Parser<unknown[]> {
  const usages = parts.map((part) => part.usage).filter(Boolean);
  return new Parser(usages.join(' '), (reading, start) => {
    const value: unknown[] = [];
    let offset = start;
    for (const part of parts) {
      const read = part.step(reading, offset);
      if (!read) return undefined;
      value.push(read.value);
      offset = read.offset;
    }
    return { value, offset };
  });
}

/** The parsers from which all others are combined. Words are quoted as in a shell. */
export const parsers = {
  /** One word. */
  word,
  /** All the remaining words, which may be none. */
  words: (label: string, options?: WordOptions): Parser<string[]> => word(label, options).many,
  /** A whole number. */
  integer: (label: string): Parser<number> =>
    token(label, (text) => (/^[-+]?\d+$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined)),
  /** Exactly this word. */
  literal: <const Word extends string>(text: Word): Parser<Word> => oneOf(text),
  /** One of these words. */
  oneOf,
  /** Whether this word comes next. */
  flag: (text: string): Parser<boolean> =>
    oneOf(text)
      .map(() => true)
      .orElse(false),
  /** The rest of the line as it was typed, quotes and all. It may be empty. */
  rest: (label: string): Parser<string> =>
    new Parser(label, ({ line }, offset) => ({
      value: line.slice(skipSpace(line, offset)).trimEnd(),
      offset: line.length,
    })),
  /** Each parser in turn; the value is the list of their values. */
  sequence,
  /** Reads nothing and gives `value`. */
  succeed,
  /** Reads nothing: the parser of a command with no arguments. */
  nothing: succeed(undefined),
};
