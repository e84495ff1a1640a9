import { showPath } from 'tsbt';
import type { Places } from '../fingerprint/places.ts';

/** One thing that keeps a task from being fresh. It never holds a value: those may be secret. */
export interface Cause {
  /** A clause, such as `the variable MODE changed`. `{}` stands for the path. */
  readonly text: string;
  /** A portable path. */
  readonly path?: string;
}

/** A step in a chain of causes: a task whose result changed, and why. */
export interface Link extends Cause {
  readonly key: string;
  /** How many links before this one were left out of a long chain. */
  readonly gap?: number;
}

/** Why a task was not fresh. */
export interface Reason {
  /** The first few causes. */
  readonly causes: readonly Cause[];
  /** How many there are in all. */
  readonly count: number;
  /** What led to the first cause, nearest first. */
  readonly chain: readonly Link[];
}

const longestChain = 8;

/** The chain of causes for a task that reads this one. */
export function trailOf(key: string, { causes: [first], chain }: Reason): Link[] {
  const links: Link[] = first ? [{ ...first, key }, ...chain] : [];
  if (links.length <= longestChain) return links;
  const [dropped, next] = links.splice(longestChain / 2, 2);
  links.splice(longestChain / 2, 0, { ...next!, gap: (next?.gap ?? 0) + (dropped?.gap ?? 0) + 1 });
  return links;
}

/** Puts reasons into words, with paths relative to the user's folder. */
export class Wording {
  readonly #places: Places;
  readonly #cwd: string;

  constructor(places: Places, cwd: string) {
    this.#places = places;
    this.#cwd = cwd;
  }

  #clause({ text, path }: Cause): string {
    return path === undefined ? text : text.replace('{}', () => showPath(this.#places.localPath(path), this.#cwd));
  }

  #links(chain: readonly Link[]): string[] {
    return chain.flatMap((link) => [...(link.gap ? [`${link.gap} more`] : []), `${link.key}: ${this.#clause(link)}`]);
  }

  /** A reason in one line. */
  line({ causes: [first], count, chain }: Reason): string {
    const others = count > 1 ? ` (and ${count - 1} more)` : '';
    return [first ? this.#clause(first) + others : 'nothing changed', ...this.#links(chain)].join(' ← ');
  }

  /** A reason in full: a line for each cause, with the chain under the first. */
  lines({ causes, count, chain }: Reason): string[] {
    const [first, ...others] = causes.map((cause) => this.#clause(cause));
    const rest = count > causes.length ? [`and ${count - causes.length} more`] : [];
    return first === undefined ? [] : [first, ...this.#links(chain).map((link) => `  ← ${link}`), ...others, ...rest];
  }
}
