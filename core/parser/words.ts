import { UsageError } from '../error/build-error.ts';

/** One word of a line, with its quotes removed. */
export interface Word {
  readonly text: string;
  readonly start: number;
  readonly end: number;
  /** The line ended inside a quote. */
  readonly isUnclosed: boolean;
}

const isSpace = (character: string): boolean => /\s/.test(character);

/** The offset of the first character at or after `offset` that is no white space. */
export function skipSpace(line: string, offset: number): number {
  let at = offset;
  while (at < line.length && isSpace(line[at]!)) at++;
  return at;
}

/** Reads the next word as a POSIX shell would, but with no expansion of any kind. It also ends at an unquoted `stop`. */
export function readWord(line: string, offset: number, stop?: string): Word {
  const start = skipSpace(line, offset);
  let text = '';
  let quote: string | undefined;
  let at = start;
  for (; at < line.length; at++) {
    const character = line[at]!;
    const next = line[at + 1];
    if (!quote && (isSpace(character) || character === stop)) break;
    if (character === quote) quote = undefined;
    else if (!quote && (character === '"' || character === "'")) quote = character;
    else if (character === '\\' && next && (!quote || (quote === '"' && '"\\$`'.includes(next)))) text += line[++at];
    else text += character;
  }
  return { text, start, end: at, isUnclosed: quote !== undefined };
}

/** Splits a line into words. Quotes and backslashes work as in a POSIX shell; nothing is expanded. */
export function splitWords(line: string): string[] {
  const words: string[] = [];
  for (let word = readWord(line, 0); word.start < line.length; word = readWord(line, word.end)) {
    if (word.isUnclosed) throw new UsageError(`A quote is not closed: ${line.slice(word.start)}`);
    words.push(word.text);
  }
  return words;
}

/** Quotes a text, if it needs it, so that it reads back as one unchanged word. */
export function quoteWord(text: string): string {
  return /^[^\s'"\\;]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Splits a line at its first unquoted `;`. */
export function splitAtSemicolon(line: string): [first: string, rest: string | undefined] {
  for (let at = 0; at < line.length;) {
    at = readWord(line, at, ';').end;
    if (line[at] === ';') return [line.slice(0, at), line.slice(at + 1)];
  }
  return [line, undefined];
}
