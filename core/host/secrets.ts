import type { Invocation } from './invocation.ts';

/** A shorter value, such as `true`, turns up by chance, and is no secret. */
const shortestSecret = 5;

/** Names by value, the longest value first, since one may hold another. */
const secrets = new WeakMap<Invocation, Map<string, string>>();

/** Notes variables whose values must stay out of all that is stored for the rest of an invocation. */
export function noteSecrets(invocation: Invocation, variables: Readonly<Record<string, string>>): void {
  // Output is logged a line at a time, so each line of a value counts by itself.
  const added = Object.entries(variables).flatMap(([name, value]) =>
    value.split(/\r?\n/).flatMap((line) => (line.trim().length < shortestSecret ? [] : [[line.trim(), name] as const])),
  );
  const all = [...(secrets.get(invocation) ?? []), ...added];
  secrets.set(invocation, new Map(all.sort(([a], [b]) => b.length - a.length)));
}

/** A text with `${NAME}` in place of the value of each variable that {@link noteSecrets} was told of. */
export function withoutSecrets(invocation: Invocation, text: string): string {
  let result = text;
  for (const [value, name] of secrets.get(invocation) ?? []) result = result.replaceAll(value, () => `\${${name}}`);
  return result;
}
