import { mistake, type Source } from './source.ts';

/** How deep conditionals, and the parts of one condition, may nest. */
export const nestingLimit = 100;

/** What stands between two dollar signs and has a value. */
export type Expression =
  | { readonly kind: 'literal'; readonly value: string | boolean }
  | { readonly kind: 'field'; readonly name: string; readonly property?: string; readonly offset: number }
  | { readonly kind: 'not'; readonly operand: Expression }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Expression[] };

/** One `$…$`. */
export type Tag =
  | { readonly kind: 'value'; readonly expression: Expression; readonly formats: readonly string[] }
  | { readonly kind: 'if'; readonly condition: Expression }
  | { readonly kind: 'elseif'; readonly condition: Expression }
  | { readonly kind: 'else' }
  | { readonly kind: 'endif' };

const word = /[\w-]+/y;
const quoted = /"((?:[^"\\]|\\.){0,4096})"/sy;
const blank = /[ \t\r\n]*/y;
const stringEscapes: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
// Giter8 accepts these options of StringTemplate, which do nothing to a single value that is present.
const idleOptions = new Set(['separator', 'null', 'wrap', 'anchor']);

/** Parses the tag whose opening dollar sign is at `start`, and says where it ends. */
export function parseTag(source: Source, start: number): { tag: Tag; end: number } {
  const { text } = source;
  let offset = start + 1;

  function take(pattern: RegExp | string): RegExpExecArray | string | undefined {
    blank.lastIndex = offset;
    blank.test(text);
    offset = blank.lastIndex;
    if (typeof pattern === 'string') {
      if (!text.startsWith(pattern, offset)) return undefined;
      offset += pattern.length;
      return pattern;
    }
    pattern.lastIndex = offset;
    const match = pattern.exec(text) ?? undefined;
    if (match !== undefined) offset = pattern.lastIndex;
    return match;
  }

  function fail(expected: string): never {
    const excerpt = /^\$(\{[^}\r\n]*\}|[^\s$]*\$?)/.exec(text.slice(start, start + 60))?.[0] ?? '$';
    throw mistake(source, start, `The "$" of ${excerpt} starts a template expression, which lacks ${expected}.`);
  }

  function expect(symbol: string): void {
    if (take(symbol) === undefined) fail(symbol === '$' ? 'its closing "$"' : `a "${symbol}"`);
  }

  function name(): string {
    return take(word)?.[0] ?? fail("a field's name");
  }

  function primary(): Expression {
    const string = take(quoted)?.[1];
    if (string !== undefined) {
      return { kind: 'literal', value: string.replace(/\\(.)/gs, (_, next: string) => stringEscapes[next] ?? next) };
    }
    const field = name();
    if (field === 'true' || field === 'false') return { kind: 'literal', value: field === 'true' };
    return { kind: 'field', name: field, property: take('.') === undefined ? undefined : name(), offset: start };
  }

  function operand(depth: number): Expression {
    if (depth > nestingLimit) throw mistake(source, start, `A condition nests over ${nestingLimit} deep.`, 'Split it.');
    if (take('!') !== undefined) return { kind: 'not', operand: operand(depth + 1) };
    return take('(') === undefined ? primary() : restOfCondition(depth + 1);
  }

  function series(kind: 'and' | 'or', symbol: string, next: () => Expression): Expression {
    const operands = [next()];
    while (take(symbol) !== undefined) operands.push(next());
    return { kind, operands };
  }

  function restOfCondition(depth: number): Expression {
    const condition = series('or', '||', () => series('and', '&&', () => operand(depth)));
    expect(')');
    return condition;
  }

  function options(): string[] {
    let formats: string[] = [];
    if (take(';') === undefined) return formats;
    do {
      const option = take(word)?.[0] ?? '';
      const value = take('=') === undefined ? undefined : primary();
      if (option === 'format' && value?.kind === 'literal') formats = String(value.value).split(',');
      else if (!idleOptions.has(option)) fail('an option such as format="Camel" after its ";"');
    } while (take(',') !== undefined);
    return formats.map((format) => format.trim());
  }

  function body(): Tag {
    const kind = take(/(?:if|elseif|else|endif)(?![\w-])/y)?.[0];
    if (kind === 'else' || kind === 'endif') return { kind };
    if (kind === 'if' || kind === 'elseif') {
      expect('(');
      return { kind, condition: restOfCondition(0) };
    }
    return { kind: 'value', expression: primary(), formats: options() };
  }

  const tag = body();
  expect('$');
  return { tag, end: offset };
}
