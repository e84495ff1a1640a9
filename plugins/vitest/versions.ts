import { findPackage, readManifest, RecordingReader } from 'tsbt';
import { isInRange, type ReleaseRange } from '../../toolkit/release-range.ts';

/** tsbt reaches into Vitest further than its documented API goes, so even a minor release may break it. */
export const testedReleases: ReleaseRange = { oldest: [2, 0], newest: [5, 1] };

/** An installed copy of Vitest. */
export interface InstalledVitest {
  readonly folder: string;
  readonly version: string;
  /** Whether tsbt may drive it through its API. Any other runs through its command line. */
  readonly isTested: boolean;
}

/** The copy of Vitest that a folder resolves, if there is one. */
export function findVitest(directory: string): InstalledVitest | undefined {
  const files = new RecordingReader();
  files.stopRecording();
  const folder = findPackage(files, directory, 'vitest');
  if (folder === undefined) return undefined;
  const version = readManifest(files, folder)?.version ?? '0.0.0';
  return { folder, version, isTested: isInRange(version, testedReleases) };
}

/** Whether a folder resolves a copy of Vitest that tsbt is tested with. */
export const hasTestedVitest = (directory: string): boolean => findVitest(directory)?.isTested === true;
