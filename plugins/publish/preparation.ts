import { join } from 'node:path';
import semver from 'semver';
import { BuildError, isBuildError, type Project, type Run, type TaskContext } from 'tsbt';
import { readTarball, type ArtifactName, type Tarball } from '../package/index.ts';
import { npmConfiguration } from '../workspace/index.ts';
import { problemsOf } from './checks.ts';
import { folderOf, registryUrl, type Destination } from './destination.ts';
import { integrityOf } from './document.ts';
import { Folder } from './folder.ts';
import { isSnapshotVersion, publishTo, type Credentials, type PackagedArtifact, type Publication } from './keys.ts';
import { findLogin } from './login.ts';
import { askNpmForRegistry } from './npm-client.ts';
import { labelOf, parcels } from './parcel.ts';
import { releaseOf } from './release.ts';
import { requirementsOf, type Fields, type Requirement } from './siblings.ts';
import { newestSnapshot, pinned, stamped } from './snapshots.ts';
import { publishOption } from './terms.ts';

/** What the build says about publishing a project. */
export interface Settings {
  readonly run: Run;
  readonly project: Project;
  readonly publishTo: string | undefined;
  readonly credentials: readonly Credentials[];
  readonly tag: string | undefined;
  readonly snapshotTag: string;
  readonly access: string | undefined;
  readonly provenance: boolean | undefined;
  readonly withSources: boolean;
  readonly withDocs: boolean;
}

/** Those, and what has been packed. */
interface Subject extends Settings {
  readonly file: string;
  /** Where `publishTo` names a folder, its path. */
  readonly folder: string | undefined;
  readonly extras: readonly PackagedArtifact[];
  readonly naming: ArtifactName;
}

async function destinationOf(
  name: string,
  manifest: Fields,
  subject: Subject,
  context: TaskContext,
): Promise<Destination> {
  const { folder, naming, extras, project, run } = subject;
  if (folder !== undefined) return new Folder(folder, naming, extras, context);
  const npm = await npmConfiguration(context.state, project);
  const scope = /^@[^/]+/.exec(name)?.[0];
  const fromNpm = (scope?: string): Promise<string> =>
    releaseOf(run).once(`registry ${scope}`, () => askNpmForRegistry(scope, context));
  const configured = (setting: string): string | undefined => {
    const { value, missingVariable, position } = npm.get(setting) ?? {};
    if (!missingVariable) return value ? registryUrl(value, `${setting} in npm's configuration`) : undefined;
    // Going on to the next choice could put a company's package on the public registry.
    throw new BuildError(`${setting} names the variable ${missingVariable}, which is not set.`, { position });
  };
  const own = (scope && publishOption(manifest, `${scope}:registry`)) ?? publishOption(manifest, 'registry');
  const url =
    (subject.publishTo ? registryUrl(subject.publishTo, 'publishTo') : undefined) ??
    (own === undefined ? undefined : registryUrl(own, 'publishConfig.registry')) ??
    (scope && (configured(`${scope}:publish-registry`) ?? configured(`${scope}:registry`))) ??
    configured('publish-registry') ??
    configured('registry') ??
    (await fromNpm(scope));
  const defaultRegistry = async (): Promise<string> => configured('registry') ?? fromNpm();
  const search = await findLogin(url, { listed: subject.credentials, npm, host: context.host, defaultRegistry });
  const { Registry } = await import('./registry.ts');
  return new Registry({ ...search, url, npm, settings: subject }, context);
}

/** The exact versions of the snapshots that a package needs. It warns of other siblings that are not published. */
async function snapshotsFor(
  requirements: readonly Requirement[],
  subject: Subject,
  context: TaskContext,
): Promise<Map<Requirement, string>> {
  const { members, time } = releaseOf(subject.run);
  const versions = new Map<Requirement, string>();
  for (const requirement of requirements) {
    const { name, range, sibling, isFetched } = requirement;
    if (!sibling) continue;
    const isSnapshot = isSnapshotVersion(sibling.version);
    if (members.has(sibling.project) && isSnapshot) versions.set(requirement, stamped(sibling.version, time));
    if (members.has(sibling.project) || !isFetched) continue;
    const there = { ...subject, project: sibling.project, publishTo: context.state.get(publishTo.in(sibling.project)) };
    const folder = folderOf(there.publishTo, context.state.build.root);
    const destination = await destinationOf(name, sibling.project.manifest ?? {}, { ...there, folder }, context);
    const published = [...(await destination.list(name)).versions.keys()];
    const newest = isSnapshot ? newestSnapshot(sibling.version, published) : undefined;
    const remedy = `Publish it too: tsbt ${sibling.project.id}/publish.`;
    if (newest) versions.set(requirement, newest);
    else if (isSnapshot) {
      throw new BuildError(`It needs ${name}@${sibling.version}, of which ${destination.location} has no snapshot.`, {
        hint: remedy,
      });
    } else if (!published.some((version) => semver.satisfies(version, range))) {
      context.log.warn(`It needs ${name}@${range}, which is not in ${destination.location} yet. ${remedy}`);
    }
  }
  return versions;
}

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
  const listing = await destination.list(name);
  const isPresent = listing.versions.has(version);
  const snapshots = isPresent ? new Map<Requirement, string>() : await snapshotsFor(requirements, subject, context);
  const unstable = isSnapshot ? undefined : [...snapshots].find(([{ isFetched }]) => isFetched);
  if (unstable) log.warn(`${name}@${version} is a release, but needs a snapshot: ${unstable[0].name}@${unstable[1]}.`);
  const isChanged = isSnapshot || snapshots.size > 0;
  const tarball = isChanged ? await packed.withManifest({ ...pinned(packed.manifest, snapshots), version }) : packed;
  const known = listing.versions.get(version);
  if (known?.startsWith('sha512-') && known !== integrityOf(tarball.bytes)) {
    log.warn(`${name}@${version} is published already, with other contents. To publish these, raise its version.`);
  }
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
