import { mistake, type Source } from './source.ts';
import { parseTag, type Tag } from './tag.ts';

type Piece =
  | Tag
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'indent'; readonly text: string }
  | { readonly kind: 'newline' }
  | { readonly kind: 'comment' };

/** A piece of a template, with its place. */
export type Token = Piece & { readonly offset: number; readonly line: number; readonly startsLine: boolean };

type Scanned = readonly [piece: Piece | undefined, end: number];

const indentation = /[ \t]+/y;
const newline = /\r\n?|\n/y;
const plainText = /[^$\\\r\n]+/y;
const backslash = /\\([\\$}])?/y;
const characterEscape = /\$\\(?:([nt ])|u([0-9a-fA-F]{4}))\$/y;
const joinedLines = /\$\\\\\$[ \t]*\r?\n[ \t]*/y;
const characters: Readonly<Record<string, string>> = { n: '\n', t: '\t', ' ': ' ' };

function endsLine(text: string, offset: number): boolean {
  return text[offset] === '\n' || (text[offset] === '\r' && text[offset + 1] !== '\n');
}

/** Cuts a template into text, line structure and tags. */
export function tokenize(source: Source): Token[] {
  const { text } = source;
  const tokens: Token[] = [];
  let line = 1;
  for (let offset = 0; offset < text.length;) {
    const startsLine = offset === 0 || endsLine(text, offset - 1);
    const [piece, end] = scan(source, offset, startsLine);
    if (piece !== undefined) tokens.push({ ...piece, offset, line, startsLine });
    for (; offset < end; offset++) if (endsLine(text, offset)) line++;
  }
  return tokens;
}

function scan(source: Source, offset: number, startsLine: boolean): Scanned {
  const { text } = source;
  function match(pattern: RegExp, piece: (found: RegExpExecArray) => Piece | undefined): Scanned | undefined {
    pattern.lastIndex = offset;
    const found = pattern.exec(text);
    return found === null ? undefined : [piece(found), offset + found[0].length];
  }
  const indent = ([blanks]: RegExpExecArray): Piece =>
    offset + blanks.length === text.length ? { kind: 'text', text: blanks } : { kind: 'indent', text: blanks };

  return (
    (startsLine ? match(indentation, indent) : undefined) ??
    match(plainText, ([all]) => ({ kind: 'text', text: all })) ??
    match(newline, () => ({ kind: 'newline' })) ??
    match(backslash, ([all, escaped]) => ({ kind: 'text', text: escaped ?? all })) ??
    match(joinedLines, () => undefined) ??
    match(characterEscape, ([, letter = '', code = '']) => ({
      kind: 'text',
      text: characters[letter] ?? String.fromCharCode(Number.parseInt(code, 16)),
    })) ??
    scanDollar(source, offset)
  );
}

function scanDollar(source: Source, offset: number): Scanned {
  if (source.text[offset + 1] !== '!') {
    const { tag, end } = parseTag(source, offset);
    return [tag, end];
  }
  const close = source.text.indexOf('!$', offset + 2);
  if (close < 0) throw mistake(source, offset, 'The comment that "$!" opens has no closing "!$".');
  return [{ kind: 'comment' }, close + 2];
}
