import { BuildError } from 'tsbt';

/** One entry of a properties file. */
export interface Property {
  readonly name: string;
  readonly value: string;
  readonly line: number;
  /** The comment on the line above, unless that is an entry which has been commented out. */
  readonly note?: string;
}

const escapes: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

/**
 * Parses Java's properties syntax, keeping the order and the line of each entry. Unlike Java, it drops unescaped
 * blanks at the end of a value or after a continuing backslash, since nobody can see them.
 */
export function parseProperties(text: string, file: string): Property[] {
  const lines = text.split(/\r\n?|\n/).map(trimLine);
  const properties: Property[] = [];
  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    let part = lines[index] ?? '';
    if (part === '' || part.startsWith('#') || part.startsWith('!')) continue;
    let entry = '';
    for (; endsInEscape(part); part = lines[++index] ?? '') entry += part.slice(0, -1);
    const [name, value] = splitEntry(entry + part);
    const note = /^[#!]+\s*(\p{Letter}[^=]*)$/u.exec(lines[line - 2] ?? '')?.[1];
    if (name === '') continue;
    properties.push({ name: unescape(name, file, line), value: unescape(value, file, line), line, note });
  }
  return properties;
}

function isBlank(character: string | undefined): boolean {
  return character === ' ' || character === '\t' || character === '\f';
}

function endsInEscape(text: string): boolean {
  let start = text.length;
  while (text[start - 1] === '\\') start--;
  return (text.length - start) % 2 === 1;
}

function trimLine(line: string): string {
  let end = line.length;
  while (isBlank(line[end - 1])) end--;
  // "a\ " ends in an escaped blank, while "a \ " is a continuation with a stray one.
  const escapedBlank = endsInEscape(line.slice(0, end)) && !isBlank(line[end - 2]);
  return line.slice(0, escapedBlank ? end + 1 : end).replace(/^[ \t\f]+/, '');
}

function splitEntry(entry: string): [name: string, value: string] {
  let end = 0;
  while (end < entry.length && !/[=: \t\f]/.test(entry.charAt(end))) end += entry[end] === '\\' ? 2 : 1;
  return [entry.slice(0, end), entry.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, '')];
}

function unescape(text: string, file: string, line: number): string {
  return text.replace(/\\(u[0-9a-fA-F]{4}|.)/gs, (_, escaped: string) => {
    if (escaped === 'u') {
      const hint = 'Write \\\\ for a literal backslash.';
      throw new BuildError('\\u must be followed by four hexadecimal digits.', { position: { file, line }, hint });
    }
    return escaped.length > 1
      ? String.fromCharCode(Number.parseInt(escaped.slice(1), 16))
      : (escapes[escaped] ?? escaped);
  });
}
