import { findPackage, readManifest, RecordingReader } from 'tsbt';
import { isInRange, type ReleaseRange } from '../../toolkit/release-range.ts';

/** tsbt reaches into Jest further than its documented API goes, so even a minor release may break it. */
export const testedReleases: ReleaseRange = { oldest: [29, 7], newest: [30, 5] };

/** An installed copy of Jest. */
export interface InstalledJest {
  readonly folder: string;
  readonly version: string;
  /** Whether tsbt may drive it through its API. Any other runs through its command line. */
  readonly isTested: boolean;
}

/** The copy of Jest that a folder resolves, if there is one. */
export function findJest(directory: string): InstalledJest | undefined {
  const files = new RecordingReader();
  files.stopRecording();
  const folder = findPackage(files, directory, 'jest');
  if (folder === undefined) return undefined;
  const version = readManifest(files, folder)?.version ?? '0.0.0';
  return { folder, version, isTested: isInRange(version, testedReleases) };
}

/** Whether a folder resolves a copy of Jest that tsbt is tested with. */
export const hasTestedJest = (directory: string): boolean => findJest(directory)?.isTested === true;
