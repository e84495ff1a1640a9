import type { Locked, LockedTree } from './locked-tree.ts';

/** What a change of the lockfile means. */
export interface Difference {
  /** By a member's folder, a dependency of its own that has changed, or in whose tree something has. */
  readonly importers: ReadonlyMap<string, string>;
  /** The names of the packages of which some copy has changed in that sense. */
  readonly names: ReadonlySet<string>;
}

/** What is at one place in the tree, before and after. */
interface Pair {
  readonly before: Locked | undefined;
  readonly after: Locked | undefined;
  readonly parents: Pair[];
}

const namesIn = (...needs: (Locked['needs'] | undefined)[]): Set<string> =>
  new Set(needs.flatMap((each) => [...(each?.keys() ?? [])]));
const identityOf = ({ name, content }: Locked): string => `${name} ${content}`;

/**
 * Walks two trees side by side, so that a package which has only been hoisted elsewhere is no change. It gives
 * `undefined` if there is a change that it cannot lay at any member's door.
 */
export function compareTrees(old: LockedTree, now: LockedTree): Difference | undefined {
  if (old.settings !== now.settings) return undefined;
  const pairs = new Map<string, Pair>();
  const pairOf = (from: string | undefined, to: string | undefined): Pair => {
    const id = `${from}\0${to}`;
    const pair = pairs.get(id) ?? {
      before: old.packages.get(from ?? '\0'),
      after: now.packages.get(to ?? '\0'),
      parents: [],
    };
    pairs.set(id, pair);
    return pair;
  };
  const direct = [...new Set([...old.importers.keys(), ...now.importers.keys()])].flatMap((folder) => {
    const [before, after] = [old.importers.get(folder), now.importers.get(folder)];
    return [...namesIn(before, after)].map((name) => ({
      folder,
      name,
      pair: pairOf(before?.get(name), after?.get(name)),
    }));
  });
  const changed = new Set<Pair>();
  for (const pair of pairs.values()) {
    const { before, after } = pair;
    if (before?.content !== after?.content) changed.add(pair);
    for (const name of namesIn(before?.needs, after?.needs))
      pairOf(before?.needs.get(name), after?.needs.get(name)).parents.push(pair);
  }
  for (const pair of changed) for (const parent of pair.parents) changed.add(parent);

  const explained = new Set(
    [...old.packages.values(), ...[...pairs.values()].flatMap(({ after }) => after ?? [])].map(identityOf),
  );
  const strays = [...now.packages.values()].filter((each) => !explained.has(identityOf(each)) && !each.isMember);
  if (strays.length > 0) return undefined;

  // A member that takes up a copy which another has long had changes nothing for those who get that name hoisted.
  const copies = (tree: LockedTree): Map<string, string> => {
    const found = new Map<string, string[]>();
    for (const { name, content } of tree.packages.values()) found.set(name, [...(found.get(name) ?? []), content]);
    return new Map([...found].map(([name, contents]) => [name, [...new Set(contents)].sort().join()]));
  };
  const [had, has] = [copies(old), copies(now)];
  const names = [...changed].flatMap(({ before, after }) => {
    const name = (before ?? after)?.name ?? '';
    return (before && after) || had.get(name) !== has.get(name) ? name : [];
  });
  const reached = direct.filter(
    ({ pair }) => changed.has(pair) && [pair.before, pair.after].some((each) => each && !each.isMember),
  );
  return { importers: new Map(reached.map(({ folder, name }) => [folder, name])), names: new Set(names) };
}
