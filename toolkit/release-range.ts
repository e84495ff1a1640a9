/** A minor release of a tool, which stands for all of its patches. */
export type Release = readonly [major: number, minor: number];

/** The releases of a tool that tsbt is tested with, from the oldest to the newest. */
export interface ReleaseRange {
  readonly oldest: Release;
  readonly newest: Release;
}

/** Whether a version is in a range. A prerelease never is, since it promises nothing of its API. */
export function isInRange(version: string, { oldest, newest }: ReleaseRange): boolean {
  const [, major, minor] = /^(\d+)\.(\d+)\.\d+(\+.*)?$/.exec(version) ?? [];
  const compare = (release: Release): number => Number(major) - release[0] || Number(minor) - release[1];
  return major !== undefined && compare(oldest) >= 0 && compare(newest) <= 0;
}

/** `2.0 to 5.1` */
export const showRange = ({ oldest, newest }: ReleaseRange): string => `${oldest.join('.')} to ${newest.join('.')}`;
