import { findTargets, UsageError, type KeyText, type Node, type Project, type State } from 'tsbt';
import { coverage, test, testOnly, testQuick, type TestShare } from '../test/index.ts';

/** One of several jobs. The first has the index 0. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

/** Reads `--shard`. */
export function shardOf({ options }: State): Shard {
  const text = options.value('shard') ?? '';
  const [, number = 0, count = 0] = /^(\d{1,9})\/(\d{1,9})$/.exec(text)?.map(Number) ?? [];
  if (number >= 1 && number <= count) return { index: number - 1, count };
  throw new UsageError(`--shard takes I/N, where I is from 1 to N, but was given ${text}.`, {
    hint: 'The first of three jobs has --shard 1/3.',
  });
}

const testKeys = new Set([test, testOnly, testQuick, coverage].map(({ info }) => info.id));

/** A build's own definition of `test` may do anything, and so is dealt out whole. */
const splitsFiles = ({ owner: { key, origin } }: Node): boolean =>
  testKeys.has(key.id) && typeof origin === 'object' && origin.builtIn;

/**
 * The projects in which this job runs a task. They are dealt out from all in the build that have it, and not from those
 * that are selected, so that jobs which disagree on what has changed still agree on whose each project is.
 */
export function ownProjects(projects: readonly Project[], state: State, key: KeyText): readonly Project[] {
  const { index, count } = shardOf(state);
  const others = new Set<Project>();
  // A task that projects share, as one of `ThisBuild`, is dealt once.
  const jobs = new Map<Node, number>();
  for (const project of [...state.build.projects, ...state.build.externalProjects]) {
    const node = findTargets(state, { ...key, project: project.id }, { aggregate: false })[0]?.node;
    if (!node || splitsFiles(node)) continue;
    if (!jobs.has(node)) jobs.set(node, jobs.size % count);
    if (jobs.get(node) !== index) others.add(project);
  }
  return projects.filter((project) => !others.has(project));
}

/**
 * Deals out the files of the projects whose tests were asked for. Tests that another task needs stay whole: that task
 * runs in this job alone.
 */
export function testShareOf(state: State, roots: readonly Node[]): TestShare {
  const { index, count } = shardOf(state);
  const asked = new Set(roots.filter(splitsFiles).map(({ owner }) => owner.scope.project));
  // Each project starts at another job, or the first would get the first file of all of them.
  const starts = new Map(state.build.projects.map(({ id }, place) => [id, place]));
  return (tests, { id }) =>
    asked.has(id) ? tests.filter((_, place) => (place + (starts.get(id) ?? 0)) % count === index) : tests;
}
