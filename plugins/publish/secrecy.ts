import { isRecord } from 'tsbt';

const hidden = '<hidden>';

/** The variable that a text of the form `${NAME}` stands for. */
export const variableOf = (text: unknown): string | undefined => /^\$\{(\w+)\}$/.exec(String(text))?.[1];

/** Only what is known to be no secret is open, since in a value of the wrong form any part may be one. */
function isOpen([field, text]: [string, unknown]): boolean {
  const isUrl = field === 'registry' && /^https?:\/\/[^@?]*$/.test(String(text));
  return isUrl || field === 'username' || text === undefined || variableOf(text) !== undefined;
}

/** What is shown of a value of `credentials`. */
export function redact(value: unknown): unknown {
  const shown = (entry: object): object =>
    Object.fromEntries(Object.entries(entry).map((field) => (isOpen(field) ? field : [field[0], hidden])));
  return Array.isArray(value) ? value.map((entry) => (isRecord(entry) ? shown(entry) : hidden)) : hidden;
}

/** The tokens and passwords that a value of `credentials` spells out. */
export function secretsIn(value: unknown): string[] {
  return (Array.isArray(value) ? value : [])
    .flatMap((entry) => (isRecord(entry) ? [entry['token'], entry['password']] : []))
    .filter((text): text is string => typeof text === 'string' && variableOf(text) === undefined);
}
