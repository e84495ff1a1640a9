import { nameOfValue, parsers, type Parser, type State } from 'tsbt';

/** Reads `--json`, which may also have been given to tsbt itself. */
export function listingFlags(state: State): Parser<{ readonly json: boolean }> {
  return parsers.flag('--json').map((json) => ({ json: json || state.options.has('json') }));
}

/** A value as JSON. A set becomes a list, a map an object, and one of tsbt's own values its name. */
export function asJson(value: unknown, indent?: number): string {
  const replace = (_: string, each: unknown): unknown => {
    if (each instanceof Set) return [...each];
    if (each instanceof Map) return Object.fromEntries(each);
    if (each instanceof Error) return { name: each.name, message: each.message };
    return typeof each === 'bigint' || each instanceof RegExp ? String(each) : (nameOfValue(each) ?? each);
  };
  return JSON.stringify(value, replace, indent) ?? 'null';
}

/** Whether some text holds a pattern: a regular expression, or plain text where it is not one. Case is ignored. */
export function textMatcher(pattern: string): (text: string) => boolean {
  try {
    const expression = new RegExp(pattern, 'i');
    return (text) => expression.test(text);
  } catch {
    return (text) => text.toLowerCase().includes(pattern.toLowerCase());
  }
}
