const blank = /\s*(?:#.*)?(?:\n|$)/y;
const assignment = /[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=[^\S\n]*/y;
/** A backslash keeps a quote from closing the value, unless nothing else would close it, as in `'C:\'`. */
const quoted = /(["'`])((?:\\\1|(?!\1)[^])*)\1[^\S\n]*(?:#.*)?(?:\n|$)/y;
const plain = /(?!["'`])(.*?)(?:(?<=\s)#.*)?(?:\n|$)/y;
const restOfLine = /[^\n]*(?:\n|$)/y;

/** One assignment in a `.env` file, or a line that is none. */
export interface EnvEntry {
  /** It is `undefined` for a line that sets no variable. */
  readonly name: string | undefined;
  /** It is `undefined` where there is no name, or the quotes do not match. */
  readonly value: string | undefined;
  /** What stands there, after any `=`. */
  readonly text: string;
  /** Gives the number of its first line. */
  readonly line: () => number;
}

function unescape(text: string): string {
  return text.replace(/\\([nr"\\])/g, (_, letter: string) => (letter === 'n' ? '\n' : letter === 'r' ? '\r' : letter));
}

/** The entries in the text of a `.env` file. After a mistake it goes on with the next line. */
export function* envEntries(source: string): Generator<EnvEntry> {
  const text = source.replace(/\r\n?/g, '\n');
  let offset = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = offset;
    const match = pattern.exec(text);
    if (match) offset = pattern.lastIndex;
    return match;
  };
  while (offset < text.length) {
    if (take(blank)) continue;
    const start = offset;
    const name = take(assignment)?.[1];
    const from = offset;
    const [, quote, inside] = (name && take(quoted)) || [];
    const value = name && (quote === '"' ? unescape(inside ?? '') : (inside ?? take(plain)?.[1]?.trim()));
    if (value === undefined) take(restOfLine);
    const line = (): number => text.slice(0, start).split('\n').length;
    yield { name, value, text: inside ?? text.slice(from, offset).trim(), line };
  }
}
