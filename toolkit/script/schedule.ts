import { createRequire } from 'node:module';
import { posix } from 'node:path';
import type Picomatch from 'picomatch';
import type { FanOut } from './fan-out.ts';

/** A package of a workspace, as the tool of a fan-out sees it. */
export interface Member {
  readonly name: string | undefined;
  /** Relative to the root, with forward slashes. That of the root is empty. */
  readonly folder: string;
  /** The folders of the members that it lists, and of those that it lists only in `devDependencies`. */
  readonly dependencies: readonly string[];
  readonly devDependencies: readonly string[];
}

/** In what order a tool runs a script in some members. */
export interface Schedule<T> {
  /** The members of a stage run side by side, once the stage before has ended. */
  readonly stages: readonly (readonly T[])[];
  /** Whether a failure leaves the later stages to run. */
  readonly continues: boolean;
}

function matchesPath(glob: string, path: string): boolean {
  const picomatch: typeof Picomatch = createRequire(import.meta.url)('picomatch');
  return path !== '' && picomatch.isMatch(path, glob);
}

const plainPath = (path: string): string => posix.normalize(path).replace(/\/$/, '');

/** The members that one selector of a tool names, unless it is of a kind that only the tool can work out. */
function matching<T extends Member>(tool: FanOut['tool'], selector: string, members: readonly T[]): T[] | undefined {
  if (!/^[\w@./*-]+$/.test(selector) || /\.\.|^\.\/?$|^\//.test(selector)) return undefined;
  const byPath = (glob: string): T[] => members.filter(({ folder }) => matchesPath(plainPath(glob), folder));
  const byGlob = members.filter(({ name = '' }) => !selector.startsWith('.') && matchesPath(selector, name));
  const wildcard = new RegExp(`^${selector.replaceAll('.', '\\.').replaceAll('*', '.*')}$`);
  const byWildcard = members.filter(({ name }) => name !== undefined && wildcard.test(name));
  if (tool === 'yarn' || tool === 'npm') {
    if (selector.includes('*')) return undefined;
    const [named, inFolder] = [new Set(byWildcard), new Set(tool === 'npm' ? byPath(`${selector}{,/*}`) : [])];
    return members.filter((each) => named.has(each) || inFolder.has(each));
  }
  if (tool === 'pnpm' || tool === 'turbo') {
    if (selector.startsWith('.')) return byPath(selector);
    const unscoped = members.filter(({ name = '' }) => wildcard.test(name.replace(/^@[^/]+\//, '')));
    // pnpm lets a scope be left out where only one member could be meant.
    return byWildcard.length === 0 && tool === 'pnpm' && unscoped.length === 1 ? unscoped : byWildcard;
  }
  // These tools match folders too, or let a star cross a slash, depending on their version.
  return byGlob.length === byWildcard.length && byPath(selector).every((each) => byGlob.includes(each))
    ? byGlob
    : undefined;
}

/** The members that a fan-out chooses, the root among them if a selector takes it in. */
export function chosenBy<T extends Member>(fanOut: FanOut, all: readonly T[]): T[] | undefined {
  const { tool } = fanOut;
  const isNegated = (selector: string): boolean => /^(pnpm|turbo)$/.test(tool) && selector.startsWith('!');
  const wanted = fanOut.include.filter((each) => !isNegated(each));
  const unwanted = [...fanOut.exclude, ...fanOut.include.filter(isNegated).map((each) => each.slice(1))];
  const hasRoot =
    tool === 'foreach' || tool === 'nx' || tool === 'turbo' || (tool === 'pnpm' && fanOut.include.length > 0);
  const members = all.filter(({ folder }) => hasRoot || folder !== '');
  const [included, excluded] = [wanted, unwanted].map((list) => list.map((each) => matching(tool, each, members)));
  // What a selector that names nothing leads to is for the tool to say.
  if ([...included!, ...excluded!].some((found) => !found?.length)) return undefined;
  const left = new Set(excluded!.flat());
  const chosen = wanted.length > 0 ? included!.flatMap((found) => found ?? []) : members;
  return [...new Set(chosen)].filter((each) => !left.has(each));
}

/** Members in stages, each after those that it depends on. There are none if that leads in a circle. */
function levels<T extends Member>(members: readonly T[], withDev: boolean): T[][] | undefined {
  const waiting = new Map(members.map((each) => [each.folder, each]));
  const stages: T[][] = [];
  while (waiting.size > 0) {
    const ready = [...waiting.values()].filter(({ dependencies, devDependencies }) =>
      [...dependencies, ...(withDev ? devDependencies : [])].every((folder) => !waiting.has(folder)),
    );
    if (ready.length === 0) return undefined;
    for (const { folder } of ready) waiting.delete(folder);
    stages.push(ready);
  }
  return stages;
}

/** Members in the order of the workspace's patterns, and by folder within a pattern. */
export function inListedOrder<T extends Member>(members: readonly T[], patterns: readonly string[]): T[] {
  const ranks = new Map(
    members.map((each) => [
      each,
      patterns.findIndex((glob) => !glob.startsWith('!') && matchesPath(plainPath(glob), each.folder)),
    ]),
  );
  return members.toSorted((a, b) => ranks.get(a)! - ranks.get(b)! || a.folder.localeCompare(b.folder, 'en'));
}

/** The order in which a fan-out's tool takes the members that it has chosen. Declared edges are not its concern. */
export function scheduleOf<T extends Member>({ tool, options }: FanOut, chosen: readonly T[]): Schedule<T> | undefined {
  const singly = (members: readonly T[]): T[][] => members.map((each) => [each]);
  const byFolder = chosen.toSorted((a, b) => (a.folder < b.folder ? -1 : 1));
  const isSerial = options.get('concurrency') === '1';
  if (tool === 'npm' || tool === 'yarn') return { stages: singly(chosen), continues: tool === 'npm' };
  if (tool === 'foreach') {
    const isSorted = options.has('topological') || options.has('topological-dev');
    if (!isSorted) return { stages: options.has('parallel') ? [byFolder] : singly(byFolder), continues: false };
    const stages = levels(byFolder, options.has('topological-dev'));
    if (!stages || options.has('parallel')) return stages && { stages, continues: false };
    // One at a time, Yarn takes the first member that is ready, and then looks again from the start.
    const order: T[] = [];
    for (let rest = byFolder; rest.length > 0; rest = rest.filter((each) => each !== order.at(-1)))
      order.push(levels(rest, options.has('topological-dev'))![0]![0]!);
    return { stages: singly(order), continues: false };
  }
  if (tool === 'pnpm' || tool === 'lerna') {
    const stages = options.has('parallel') ? [byFolder] : levels(byFolder, true);
    return stages && { stages: isSerial ? singly(stages.flat()) : stages, continues: options.has('continue') };
  }
  return isSerial ? undefined : { stages: [chosen], continues: false };
}
