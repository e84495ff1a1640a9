import { BuildError } from '../error/build-error.ts';
import { callerPosition } from '../error/position.ts';

/** For each tag, the sum of its weights over some tasks. A tag that none of them has is absent. */
export type TagTotals = Readonly<Record<string, number | undefined>>;

/** A rule about which tasks may run at once. A task that no rule would ever admit runs alone. */
export interface Restriction {
  readonly description: string;
  /** Whether `count` tasks with these totals may run together. */
  allows(totals: TagTotals, count: number): boolean;
}

function limitSum(most: number, ...tags: string[]): Restriction {
  if (typeof most !== 'number' || !(most > 0)) {
    throw new BuildError(`A limit must be a number above 0, but is ${String(most)}.`, { position: callerPosition() });
  }
  return {
    description: `at most ${most} of ${tags.join(' + ')}`,
    allows: (totals) => tags.reduce((sum, tag) => sum + (totals[tag] ?? 0), 0) <= most,
  };
}

/** The rules for `concurrentRestrictions.in(Global)`, and the tags that built-in tasks use. A tag is any string. */
export const Tags = {
  /** Every task has this, with weight 1 unless it says otherwise. */
  All: 'all',
  /** A task with no tags of its own has this. */
  Untagged: 'untagged',
  CPU: 'cpu',
  Network: 'network',
  Disk: 'disk',
  Compile: 'compile',
  Test: 'test',
  Update: 'update',
  Publish: 'publish',
  /** The weights of one tag add up to at most `most`. */
  limit: (tag: string, most: number): Restriction => limitSum(most, tag),
  /** At most `most` tasks run at once. */
  limitAll: (most: number): Restriction => limitSum(most, 'all'),
  /** The weights of several tags add up to at most `most`. */
  limitSum,
  /** At most `most` tasks with no tags run at once. */
  limitUntagged: (most: number): Restriction => limitSum(most, 'untagged'),
  /** A task with this tag runs alone. */
  exclusive: (tag: string): Restriction => ({
    description: `${tag} runs alone`,
    allows: (totals, count) => !totals[tag] || count === 1,
  }),
  /** Tasks with different ones of these tags never run together. */
  exclusiveGroup: (...tags: string[]): Restriction => ({
    description: `one kind at a time of ${tags.join(', ')}`,
    allows: (totals) => tags.filter((tag) => totals[tag]).length <= 1,
  }),
  /** Tasks run together only if `allows` accepts their totals. */
  customLimit: (allows: (totals: TagTotals) => boolean): Restriction => ({
    description: 'a custom limit',
    allows: (totals) => allows(totals),
  }),
} as const;

/** The rule that a build starts with, and that `--concurrency` replaces. Most tasks wait, so it is never below 4. */
export const defaultLimit = Tags.limitAll(Math.max(4, process.getBuiltinModule('node:os').availableParallelism()));
