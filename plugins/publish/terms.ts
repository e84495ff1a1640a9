import semver from 'semver';
import { BuildError, isRecord, type Options } from 'tsbt';
import type { NpmConfiguration } from '../workspace/index.ts';
import type { Contents, Listing } from './destination.ts';
import type { Settings } from './settings.ts';
import type { Fields } from './siblings.ts';

/** How a package is published to a registry. */
export interface Terms {
  readonly tag: string;
  readonly access: 'public' | 'restricted' | undefined;
  readonly provenance: boolean;
}

/** What may say how a package is published, the one that counts most first. */
export interface Sources {
  readonly options: Options;
  readonly settings: Settings;
  readonly npm: NpmConfiguration;
}

/** A field of a manifest's `publishConfig`. */
export const publishOption = ({ publishConfig }: Fields, field: string): unknown =>
  isRecord(publishConfig) ? publishConfig[field] : undefined;

function checkedTag(tag: unknown): string {
  if (typeof tag === 'string' && tag !== '' && encodeURIComponent(tag) === tag && semver.validRange(tag) === null)
    return tag;
  throw new BuildError(`${JSON.stringify(tag)} cannot be a dist-tag.`, {
    hint: 'Use one word that does not read as a version range, such as next.',
  });
}

/** `latest` is what a plain install gets, so it moves only forwards, and only to a release, unless someone says so. */
function defaultTag({ version }: Contents, { latest, versions }: Listing): string {
  const [first] = semver.prerelease(version) ?? [];
  if (first !== undefined) {
    const word = /^[a-z]+/i.exec(String(first))?.[0].toLowerCase();
    return word && word !== 'latest' && semver.validRange(word) === null ? word : 'next';
  }
  const isBehind = latest && semver.valid(latest) && !semver.prerelease(latest) && semver.gt(latest, version);
  if (!isBehind || versions.has(version)) return 'latest';
  throw new BuildError(`The registry's latest version is ${latest}, which is higher.`, {
    hint: `Name a dist-tag, such as --tag release-${semver.major(version)}. With --tag latest, ${version} takes its place.`,
  });
}

/** Settles a package's dist-tag, access and provenance. */
export function termsOf(contents: Contents, listing: Listing, { options, settings, npm }: Sources): Terms {
  const configured = (name: string): unknown =>
    publishOption(contents.tarball.manifest, name) ?? (npm.get(name)?.value || undefined);
  // `npm run` hands its default on to scripts, so `latest` in npm's configuration is no choice.
  const npmTag =
    npm.get('tag')?.value === 'latest' ? publishOption(contents.tarball.manifest, 'tag') : configured('tag');
  const ownTag = contents.isSnapshot ? settings.snapshotTag : (settings.tag ?? npmTag);
  const access = options.value('access') ?? settings.access ?? configured('access');
  if (access !== undefined && access !== 'public' && access !== 'restricted') {
    throw new BuildError(`The access must be public or restricted, but is ${JSON.stringify(access)}.`);
  }
  if (access === 'restricted' && !contents.name.startsWith('@')) {
    throw new BuildError('Only a package with a scope can be restricted.', { hint: 'Give it an organization.' });
  }
  return {
    tag: checkedTag(options.value('tag') ?? ownTag ?? defaultTag(contents, listing)),
    access,
    provenance: options.has('provenance') || String(settings.provenance ?? configured('provenance')) === 'true',
  };
}
