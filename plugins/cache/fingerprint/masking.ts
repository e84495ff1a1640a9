import type { Environment } from 'tsbt';
import { hashText } from '../file/hash.ts';
import type { Places } from './places.ts';

/** JSON text that holds only for certain values of some environment variables, and holds none of those values. */
export interface Masked {
  /** The text in parts. A number stands for the value of the variable at that index. */
  readonly parts: readonly (string | number)[];
  readonly variables: readonly (readonly [name: string, hash: string])[];
}

/** A shorter value, such as `true`, turns up by chance, and hides nothing. */
const shortestSecret = 5;

/** The environment, as it appears in portable JSON. */
export class Masker {
  readonly #env: Environment;
  readonly #places: Places;

  constructor(env: Environment, places: Places) {
    this.#env = env;
    this.#places = places;
  }

  #textOf(name: string): string {
    return JSON.stringify(this.#places.portableText(this.#env[name] ?? '')).slice(1, -1);
  }

  #hashOf(name: string): string {
    return this.#env[name] === undefined ? 'unset' : hashText(this.#textOf(name));
  }

  /**
   * Portable data as JSON, without the values of some variables.
   * @param hidden variables to take out where they occur
   * @param required variables to take out, and on which the data depends even if they do not occur
   */
  mask(data: unknown, hidden: Iterable<string>, required: Iterable<string>): Masked {
    const names = [...new Set(required)].sort();
    const secrets = [...new Set([...hidden, ...names])]
      .map((name) => ({ name, text: this.#textOf(name) }))
      .filter(({ text }) => text.length >= shortestSecret)
      .sort((a, b) => b.text.length - a.text.length);
    let parts: Masked['parts'] = [JSON.stringify(data)];
    for (const { name, text } of secrets) {
      const gap = (): number => (names.includes(name) ? names.indexOf(name) : names.push(name) - 1);
      const split = (part: string): Masked['parts'] =>
        part.split(text).flatMap((each, index) => (index ? [gap(), each] : [each]));
      parts = parts.flatMap((part) => (typeof part === 'string' ? split(part) : [part]));
    }
    return { parts, variables: names.map((name) => [name, this.#hashOf(name)]) };
  }

  /** The variables that no longer have the values for which some data holds. */
  changed({ variables }: Masked): string[] {
    return variables.filter(([name, hash]) => this.#hashOf(name) !== hash).map(([name]) => name);
  }

  /** The inverse of {@link mask} on a `T`, provided that no variable has changed. */
  unmask<T>({ parts, variables }: Masked): T {
    return JSON.parse(
      parts.map((part) => (typeof part === 'string' ? part : this.#textOf(variables[part]?.[0] ?? ''))).join(''),
    );
  }
}
