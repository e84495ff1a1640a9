import { BuildError } from 'tsbt';

const blank = /\s*(?:#.*)?(?:\n|$)/y;
const assignment = /[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=[^\S\n]*/y;
/** A backslash keeps a quote from closing the value, unless nothing else would close it, as in `'C:\'`. */
const quoted = /(["'`])((?:\\\1|(?!\1)[^])*)\1[^\S\n]*(?:#.*)?(?:\n|$)/y;
const plain = /(?!["'`])(.*?)(?:(?<=\s)#.*)?(?:\n|$)/y;

/**
 * The variables in the text of a `.env` file. Node.js's parser and dotenv's pass over a line that they cannot read, which
 * loses a variable in silence; here it is an error, which never quotes the file.
 */
export function parseEnvFile(source: string, file: string): Record<string, string> {
  const text = source.replace(/\r\n?/g, '\n');
  const variables = new Map<string, string>();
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
    const mistake = (message: string, hint: string): BuildError =>
      new BuildError(message, { hint, position: { file, line: text.slice(0, start).split('\n').length } });
    const name = take(assignment)?.[1];
    if (name === undefined)
      throw mistake('This line sets no variable.', 'Write NAME=value, or start a comment with #.');
    const [, quote, inside] = take(quoted) ?? [];
    const value = quote === '"' ? unescape(inside ?? '') : (inside ?? take(plain)?.[1]?.trim());
    if (value === undefined) {
      throw mistake(`The quotes around the value of ${name} do not match.`, 'The closing quote must end the value.');
    }
    if (value.includes('\uFFFD') || value.includes('\0')) {
      throw mistake(`The value of ${name} is not UTF-8 or UTF-16 text.`, 'Save the file as UTF-8.');
    }
    variables.set(name, value);
  }
  return Object.fromEntries(variables);
}

function unescape(text: string): string {
  return text.replace(/\\([nr"\\])/g, (_, letter: string) => (letter === 'n' ? '\n' : letter === 'r' ? '\r' : letter));
}
