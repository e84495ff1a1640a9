import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import semver from 'semver';
import { BuildError, didYouMean, isRecord, listWords, readJson, toError, type FileReader } from 'tsbt';

/** A package that `publishLocal` has stored. */
export interface Publication {
  readonly name: string;
  readonly version: string;
  readonly manifest: Readonly<Record<string, unknown>>;
  /** The tarball's SHA-256. */
  readonly digest: string;
}

/** A package's name, and the versions of it that will do. With no range, the one published last. */
export interface Request {
  readonly name: string;
  readonly range: string | undefined;
}

const packageName = /^(?:@[\w~!*'()-][\w.~!*'()-]*\/)?[\w~!*'()-][\w.~!*'()-]*$/;

/** Reads `name` or `name@range`. */
export function parseRequest(text: unknown): Request {
  const [, name = '', range] = (typeof text === 'string' && /^(@?[^@]*)(?:@(.*))?$/s.exec(text.trim())) || [];
  const isLatest = range === undefined || range === 'latest';
  if (packageName.test(name) && (isLatest || semver.validRange(range) !== null)) {
    return { name, range: isLatest ? undefined : range };
  }
  throw new BuildError(`${JSON.stringify(text)} in localDependencies is not the name of a package.`, {
    hint: 'Write a name, or a name and a range: "@acme/util", "util@^1.2.0".',
  });
}

/** Where the publications are. The last segment is the version of the layout. */
function repositoryFolder(home: string): string {
  return join(home, 'local', 'v1');
}

/** The name and the version in a manifest, if they are valid, and so safe as names of files. */
export function identityOf(manifest: unknown): Pick<Publication, 'name' | 'version' | 'manifest'> | undefined {
  if (!isRecord(manifest)) return undefined;
  const { name } = manifest;
  const version = typeof manifest['version'] === 'string' ? semver.valid(manifest['version'], true) : null;
  return typeof name === 'string' && packageName.test(name) && version ? { name, version, manifest } : undefined;
}

/** The file that names the version published last, and that changes with every new publication of the package. */
export function latestFile(home: string, name: string): string {
  return join(repositoryFolder(home), name, 'latest');
}

/** The file that holds the manifest and the digest of one version. */
export function indexFile(home: string, name: string, version: string): string {
  return join(repositoryFolder(home), name, `${version}.json`);
}

/** A publication's tarball. It is named for its contents, so a reader never gets another's bytes. */
export function tarballFile(home: string, { name, version, digest }: Publication): string {
  return join(repositoryFolder(home), name, `${version}_${digest.slice(0, 16)}.tgz`);
}

/** The error for a stored file that cannot be used. */
export function damaged(file: string, cause: unknown): BuildError {
  return new BuildError(`This local publication is damaged: ${toError(cause).message.replace(/\.$/, '')}.`, {
    position: { file },
    hint: 'Run publishLocal again in the build that it came from.',
  });
}

function namesIn(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder).sort() : [];
}

function versionsOf(home: string, name: string): string[] {
  const stems = namesIn(join(repositoryFolder(home), name)).map((file) => /^(.*)\.json$/.exec(file)?.[1] ?? '');
  return semver.sort(stems.filter((stem) => semver.valid(stem) !== null));
}

/** The publication that meets a request, if there is one. Reading through `files` has a build notice the next. */
export function findPublication(home: string, { name, range }: Request, files: FileReader): Publication | undefined {
  const latest = packageName.test(name) ? files.readText(latestFile(home, name))?.split(' ')[0] : undefined;
  if (latest === undefined) return undefined;
  const versions = versionsOf(home, name);
  const version =
    range === undefined
      ? (versions.find((each) => each === latest) ?? versions.at(-1))
      : semver.maxSatisfying(versions, range, { includePrerelease: true });
  return version ? readPublication(indexFile(home, name, version)) : undefined;
}

/** The error for a request that {@link findPublication} cannot meet. */
export function notPublished(home: string, { name, range }: Request): BuildError {
  const versions = versionsOf(home, name);
  const remedy = `Run publishLocal in the build of ${name}.`;
  if (versions.length > 0) {
    return new BuildError(`localDependencies names ${name}@${range}, but no such version is published locally.`, {
      hint: `Published: ${listWords(versions, 'and')}. ${remedy}`,
    });
  }
  const folder = repositoryFolder(home);
  const known = namesIn(folder).flatMap((each) =>
    each.startsWith('@') ? namesIn(join(folder, each)).map((inner) => `${each}/${inner}`) : [each],
  );
  return new BuildError(`localDependencies names ${name}, which is not published locally.`, {
    hint: didYouMean(name, known) ?? remedy,
  });
}

function readPublication(file: string): Publication {
  try {
    const index = readJson(file);
    const { manifest, digest } = isRecord(index) ? index : {};
    const identity = identityOf(manifest);
    if (identity && typeof digest === 'string' && /^[\da-f]{64}$/.test(digest)) return { ...identity, digest };
    throw new Error('it has no valid name, version and digest');
  } catch (cause) {
    throw damaged(file, cause);
  }
}
