import { join } from 'node:path';
import semver from 'semver';
import { BuildError, isBuildError, type TaskContext } from 'tsbt';
import { readTarball, type Tarball } from '../package/index.ts';
import { problemsOf, refuseSecrets } from './checks.ts';
import { destinationOf } from './choice.ts';
import { integrityOf } from './document.ts';
import { isSnapshotVersion, type Publication } from './keys.ts';
import { labelOf, parcels } from './parcel.ts';
import { releaseOf } from './release.ts';
import { secretsIn } from './secrecy.ts';
import type { Subject } from './settings.ts';
import { requirementsOf, type Requirement } from './siblings.ts';
import { pinned, snapshotsFor, stamped } from './snapshots.ts';

async function check(packed: Tarball, name: string, subject: Subject, context: TaskContext): Promise<Publication> {
  const { project, state, log } = context;
  const release = releaseOf(subject.run);
  const written = String(packed.manifest['version']);
  const clean = semver.clean(written, { loose: true });
  if (clean === null) throw new BuildError(`${JSON.stringify(written)} is no version.`);
  const isSnapshot = isSnapshotVersion(clean);
  const version = isSnapshot ? stamped(clean, release.time) : clean;
  const requirements = requirementsOf(packed.manifest, project, state);
  const problems = problemsOf(packed, requirements, context);
  if (problems.length > 0) {
    const position = project.manifest && { file: join(project.directory, 'package.json') };
    throw new BuildError(problems.join('\n'), { position });
  }
  const destination = await destinationOf(name, packed.manifest, subject, context);
  refuseSecrets(packed, [...secretsIn(subject.credentials), ...destination.secrets]);
  const listing = await destination.list(name);
  const isPresent = listing.versions.has(version);
  const snapshots = isPresent ? new Map<Requirement, string>() : await snapshotsFor(requirements, subject, context);
  const unstable = isSnapshot ? undefined : [...snapshots].find(([{ isFetched }]) => isFetched);
  if (unstable) log.warn(`${name}@${version} is a release, but needs a snapshot: ${unstable[0].name}@${unstable[1]}.`);
  const isChanged = isSnapshot || snapshots.size > 0;
  const tarball = isChanged ? await packed.withManifest({ ...pinned(packed.manifest, snapshots), version }) : packed;
  const known = listing.versions.get(version);
  const differs = known?.startsWith('sha512-') === true && known !== integrityOf(tarball.bytes);
  const { tag, details, ...plan } = await destination.plan({ name, version, tarball, isSnapshot }, listing);
  const publication = { name, version, destination: destination.location, tag, isPresent };
  const size = `${tarball.files.size} ${tarball.files.size === 1 ? 'file' : 'files'}, ${(tarball.bytes.length / 1e3).toFixed(1)} kB`;
  const needs = requirements.flatMap(({ sibling, field }) =>
    sibling && field !== 'devDependencies' ? sibling.project : [],
  );
  parcels.set(publication, {
    ...plan,
    publication,
    project,
    release,
    needs,
    differs,
    details: [size, details].filter(Boolean).join(', '),
  });
  return publication;
}

/** The work of `publishCheck`. */
export async function prepare(subject: Subject, context: TaskContext): Promise<Publication | undefined> {
  const packed = await readTarball(subject.file);
  const { name, version, private: isPrivate } = packed.manifest;
  if (isPrivate) return void context.report({ status: 'skipped', reason: 'its packed manifest is private' });
  return check(packed, String(name), subject, context).catch((cause: unknown) => {
    if (!isBuildError(cause) || context.signal.aborted) throw cause;
    const label = labelOf({ name: String(name), version: String(version) });
    throw new BuildError(`${label} cannot be published, so nothing is sent.`, {
      hint: [cause.message, cause.hint].filter(Boolean).join('\n'),
      position: cause.position,
    });
  });
}
