import { isRecord } from 'tsbt';

/** One package in a lockfile. */
export interface Locked {
  readonly name: string;
  /** All that tells its files from those of another package of that name. */
  readonly content: string;
  /** The keys of what it needs, by the names under which it does. */
  readonly needs: ReadonlyMap<string, string>;
  /** Whether it only stands for a member of the workspace. */
  readonly isMember?: boolean;
}

/** A lockfile of any package manager. */
export interface LockedTree {
  /** What holds for the whole install. */
  readonly settings: string;
  readonly packages: ReadonlyMap<string, Locked>;
  /** What each member needs, by its folder from the root. The root's is the empty text. */
  readonly importers: ReadonlyMap<string, Locked['needs']>;
}

/** The fields of an object. Anything else has none. */
export const fieldsOf = (value: unknown): Record<string, unknown> => (isRecord(value) ? value : {});

const lists = ['peerDependencies', 'dependencies', 'devDependencies', 'optionalDependencies'];

/** What an entry or a manifest lists. `keyOf` gives a package's key, if the lockfile has it. */
export function needsOf(
  entry: unknown,
  keyOf: (name: string, wanted: unknown) => string | undefined,
): Map<string, string> {
  const needs = new Map<string, string>();
  for (const list of lists) {
    for (const [name, wanted] of Object.entries(fieldsOf(fieldsOf(entry)[list]))) {
      const key = keyOf(name, wanted);
      if (key !== undefined) needs.set(name, key);
    }
  }
  return needs;
}

/** The name in `name@version` or `@scope/name@version`. */
export const nameIn = (id: string): string => /^@?[^@]*/.exec(id)?.[0] ?? id;
