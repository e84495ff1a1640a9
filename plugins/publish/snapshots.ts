import semver from 'semver';
import { BuildError, Compile, isRecord, type Project, type TaskContext } from 'tsbt';
import { artifactName, packageBin } from '../package/index.ts';
import { destinationOf } from './choice.ts';
import { showDestination } from './destination.ts';
import { credentials, isSnapshotVersion, publish, publishTo } from './keys.ts';
import { releaseOf } from './release.ts';
import type { Subject } from './settings.ts';
import type { Fields, Requirement } from './siblings.ts';

const withoutBuild = (version: string): string => version.replace(/\+.*/, '');

/** The prerelease that a `-SNAPSHOT` version becomes: its time in UTC, then the milliseconds, so that later is higher. */
export function stamped(version: string, time: Date): string {
  return `${withoutBuild(version)}.${time.toISOString().replace(/\D/g, '').slice(0, 14)}.${time.getUTCMilliseconds()}`;
}

/** The newest of the prereleases that a `-SNAPSHOT` version has become. */
function newestSnapshot(version: string, published: Iterable<string>): string | undefined {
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

/** What is published of a sibling, where that one is published to. */
async function lookUp(
  name: string,
  project: Project,
  subject: Subject,
  context: TaskContext,
): Promise<{ versions: string[]; where: string }> {
  const { state, host } = context;
  const own = {
    project,
    publishTo: state.get(publishTo.in(project, publish)),
    credentials: state.get(credentials.in(project, publish)),
    naming: state.get(artifactName.in(project, Compile, packageBin)),
  };
  const destination = await destinationOf(name, project.manifest ?? {}, { ...subject, ...own }, context);
  const { versions } = await destination.list(name);
  return { versions: [...versions.keys()], where: showDestination(destination.location, host.cwd) };
}

/**
 * The exact versions of the snapshots that a package needs: those of this command, else the newest that are published.
 * It warns of any other sibling that the command leaves unpublished.
 */
export async function snapshotsFor(
  requirements: readonly Requirement[],
  subject: Subject,
  context: TaskContext,
): Promise<Map<Requirement, string>> {
  const { members, time } = releaseOf(subject.run);
  const exact = new Map<Requirement, string>();
  for (const requirement of requirements) {
    const { name, range, sibling, isFetched } = requirement;
    if (!sibling) continue;
    const isSnapshot = isSnapshotVersion(sibling.version);
    if (members.has(sibling.project) && isSnapshot) exact.set(requirement, stamped(sibling.version, time));
    if (members.has(sibling.project) || !isFetched) continue;
    const { versions, where } = await lookUp(name, sibling.project, subject, context);
    const newest = isSnapshot ? newestSnapshot(sibling.version, versions) : undefined;
    const hint = `Publish it too: tsbt ${sibling.project.id}/publish.`;
    if (newest) exact.set(requirement, newest);
    else if (isSnapshot)
      throw new BuildError(`It needs ${name}@${sibling.version}, of which ${where} has no snapshot.`, { hint });
    else if (!versions.some((version) => semver.satisfies(version, range))) {
      context.log.warn(`It needs ${name}@${range}, which is not in ${where} yet. ${hint}`);
    }
  }
  return exact;
}
