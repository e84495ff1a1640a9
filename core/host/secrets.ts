import { credentialsIn, type Secret } from '../../toolkit/secrets.ts';
import type { Invocation } from './invocation.ts';

/** A shorter value, such as `true`, turns up by chance, and is no secret. */
const shortestSecret = 5;

interface Known {
  /** By each text that gives a secret away, the name of its variable. */
  readonly names: Map<string, string>;
  /** Matches those texts, the longest first, since one may hold another. It is made when it is needed. */
  pattern?: RegExp | undefined;
}

const known = new WeakMap<Invocation, Known>();

/** The ways in which a value turns up in a log. Output is logged a line at a time, so each line counts by itself. */
function spellingsOf(value: string): string[] {
  const lines = value.split(/\r?\n/).map((line) => line.trim());
  const long = lines.filter((line) => line.length >= shortestSecret);
  return long.flatMap((line) => [
    line,
    JSON.stringify(line).slice(1, -1),
    encodeURIComponent(String(Buffer.from(line))),
  ]);
}

function knownTo(invocation: Invocation): Known {
  const earlier = known.get(invocation);
  if (earlier) return earlier;
  const secrets: Known = { names: new Map() };
  known.set(invocation, secrets);
  addSecrets(invocation, credentialsIn(invocation.host.env));
  return secrets;
}

/** Like {@link noteSecrets}, where a variable may have several texts. */
export function addSecrets(invocation: Invocation, secrets: Iterable<Secret>): void {
  const all = knownTo(invocation);
  const before = all.names.size;
  for (const [name, value] of secrets) for (const text of spellingsOf(value)) all.names.set(text, name);
  if (all.names.size > before) all.pattern = undefined;
}

/** Notes variables whose values must stay out of all that is stored for the rest of an invocation. */
export function noteSecrets(invocation: Invocation, variables: Readonly<Record<string, string>>): void {
  addSecrets(invocation, Object.entries(variables));
}

/** Each text that {@link withoutSecrets} takes out, the longest first, with what stands in its place. */
export function knownSecrets(invocation: Invocation): [text: string, standIn: string][] {
  const pairs = Array.from(knownTo(invocation).names, ([text, name]): [string, string] => [text, `\${${name}}`]);
  return pairs.sort(([a], [b]) => b.length - a.length);
}

/**
 * A text with `${NAME}` in place of the value of each variable that looks like a credential, is in a `.env` file near a
 * task that has logged, or that {@link noteSecrets} was told of.
 * @param kept values to leave, which the caller takes out by itself
 */
export function withoutSecrets(invocation: Invocation, text: string, kept?: ReadonlySet<string>): string {
  const secrets = knownTo(invocation);
  if (secrets.names.size === 0) return text;
  secrets.pattern ??= new RegExp(
    knownSecrets(invocation)
      .map(([each]) => each.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'))
      .join('|'),
    'g',
  );
  return text.replace(secrets.pattern, (found) => (kept?.has(found) ? found : `\${${secrets.names.get(found)}}`));
}
