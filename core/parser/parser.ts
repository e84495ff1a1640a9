import { UsageError } from '../error/build-error.ts';
import { listWords } from '../error/suggestion.ts';
import { skipSpace } from './words.ts';

declare const yields: unique symbol;

/** Anything that gives a `T` when it is named among a definition's inputs. */
export interface Yields<T> {
  /** Exists for the type checker alone. */
  readonly [yields]?: () => T;
  readonly kind: 'setting' | 'task' | 'input' | 'parser';
}

/** The type of value that an input gives. */
export type ValueOf<Input> = Input extends Yields<infer T> ? T : never;

/** Words to offer for completion: a list, a function of what is typed so far, or a setting or task that gives a list. */
export type Suggestions = readonly string[] | ((prefix: string) => readonly string[]) | Yields<readonly string[]>;

/** One thing that could stand at the end of an unfinished line. */
export interface Completion {
  /** What has been typed of the word, and the offset at which it starts. */
  readonly prefix: string;
  readonly start: number;
  readonly label: string;
  readonly suggestions: Suggestions;
}

/** A line that is being read. */
export interface Reading {
  readonly line: string;
  /** Set when the line is being completed rather than run. */
  readonly completions: Completion[] | undefined;
  /** The furthest offset at which a parser failed, and what would have been accepted there. */
  failure: { offset: number; expected: string[] };
}

/** Reads from an offset. It gives a value and the offset after it, or `undefined` if the line does not fit. */
export type Step<T> = (reading: Reading, offset: number) => { readonly value: T; readonly offset: number } | undefined;

/** Notes that `expected` was wanted at an offset, and fails. */
export function expect(reading: Reading, offset: number, expected: string): undefined {
  if (offset > reading.failure.offset) reading.failure = { offset, expected: [] };
  if (offset === reading.failure.offset) reading.failure.expected.push(expected);
  return undefined;
}

/** Reads the arguments of a command or an input task, and completes them. Make one with `parsers`. */
export class Parser<T> implements Yields<T> {
  declare readonly [yields]?: () => T;
  readonly kind = 'parser';
  /** What it reads, as help shows it: `<who> [<count>]`. Empty if it reads nothing. */
  readonly usage: string;
  readonly step: Step<T>;

  constructor(usage: string, step: Step<T>) {
    this.usage = usage;
    this.step = step;
  }

  /** Turns the value into another. */
  map<U>(transform: (value: T) => U): Parser<U> {
    return new Parser(this.usage, (reading, offset) => {
      const read = this.step(reading, offset);
      return read && { value: transform(read.value), offset: read.offset };
    });
  }

  /** Goes on with a parser that depends on the value. */
  flatMap<U>(next: (value: T) => Parser<U>): Parser<U> {
    return new Parser(`${this.usage} ...`, (reading, offset) => {
      const read = this.step(reading, offset);
      return read && next(read.value).step(reading, read.offset);
    });
  }

  /** Accepts only values that pass a test. `expected` describes those, for the error. */
  filter(test: (value: T) => boolean, expected: string): Parser<T> {
    return new Parser(this.usage, (reading, offset) => {
      const read = this.step(reading, offset);
      return !read || test(read.value) ? read : expect(reading, skipSpace(reading.line, offset), expected);
    });
  }

  /** Tries `other` where this parser does not fit. */
  or<U>(other: Parser<U>): Parser<T | U> {
    const usage = other.usage ? `${this.usage}|${other.usage}` : `[${this.usage}]`;
    return new Parser<T | U>(usage, (reading, offset) => this.step(reading, offset) ?? other.step(reading, offset));
  }

  /** Gives `value` where this parser does not fit. */
  orElse<U>(value: U): Parser<T | U> {
    return this.or(new Parser('', (_, offset) => ({ value, offset })));
  }

  /** Gives `undefined` where this parser does not fit. */
  get optional(): Parser<T | undefined> {
    return this.orElse(undefined);
  }

  /** Reads as many as there are, which may be none. */
  get many(): Parser<T[]> {
    return new Parser(`[${this.usage} ...]`, (reading, start) => {
      const value: T[] = [];
      let offset = start;
      for (let read = this.step(reading, offset); read && read.offset > offset; read = this.step(reading, offset)) {
        value.push(read.value);
        offset = read.offset;
      }
      return { value, offset };
    });
  }

  /** Reads a whole line, or throws a `UsageError` that says what `subject` expected, and where. */
  parse(line: string, subject = 'The command'): T {
    const reading: Reading = { line, completions: undefined, failure: { offset: -1, expected: [] } };
    const read = this.step(reading, 0);
    if (read && skipSpace(line, read.offset) === line.length) return read.value;
    if (read)
      expect(reading, skipSpace(line, read.offset), read.offset === 0 && !this.usage ? 'no arguments' : 'no more');
    const { offset, expected } = reading.failure;
    const found = offset < line.length ? `, but found: ${line.slice(offset)}` : '.';
    throw new UsageError(`${subject} expects ${listWords([...new Set(expected)], 'or')}${found}`, {
      hint: this.usage ? `Usage: ${subject} ${this.usage}` : undefined,
    });
  }

  /** What could stand at the end of an unfinished line. */
  complete(line: string): Completion[] {
    const completions: Completion[] = [];
    this.step({ line, completions, failure: { offset: -1, expected: [] } }, 0);
    return completions;
  }
}
