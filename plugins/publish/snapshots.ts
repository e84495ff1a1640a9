import semver from 'semver';
import { isRecord } from 'tsbt';
import type { Fields, Requirement } from './siblings.ts';

const withoutBuild = (version: string): string => version.replace(/\+.*/, '');

/** The prerelease that a `-SNAPSHOT` version becomes: its time in UTC, then the milliseconds, so that later is higher. */
export function stamped(version: string, time: Date): string {
  return `${withoutBuild(version)}.${time.toISOString().replace(/\D/g, '').slice(0, 14)}.${time.getUTCMilliseconds()}`;
}

/** The newest of the prereleases that a `-SNAPSHOT` version has become. */
export function newestSnapshot(version: string, published: Iterable<string>): string | undefined {
  return semver.rsort(
    [...published].filter((each) => each.startsWith(`${withoutBuild(version)}.`) && semver.valid(each)),
  )[0];
}

/** A manifest in which some dependencies have exactly the given versions. */
export function pinned(manifest: Fields, versions: ReadonlyMap<Requirement, string>): Fields {
  const result = { ...manifest };
  for (const [{ field, key, name }, version] of versions) {
    const ranges = result[field];
    result[field] = { ...(isRecord(ranges) && ranges), [key]: name === key ? version : `npm:${name}@${version}` };
  }
  return result;
}
