import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BuildError, isBuildError, showPath, type Project, type State } from 'tsbt';
import type { Tarball } from '../package/index.ts';
import { publish, publishTo } from './keys.ts';
import type { Parcel } from './parcel.ts';

/** The published versions of a package, each with the checksum of its tarball where that is known. */
export interface Listing {
  readonly versions: ReadonlyMap<string, string | undefined>;
  /** The version under the dist-tag `latest`. */
  readonly latest?: string | undefined;
}

/** A package as it is to be sent. */
export interface Contents {
  readonly name: string;
  readonly version: string;
  readonly tarball: Tarball;
  readonly isSnapshot: boolean;
}

/** A registry or a folder. */
export interface Destination {
  /** Its URL or absolute path. */
  readonly location: string;
  /** What it is logged in to with, which no package may hold. */
  readonly secrets: readonly string[];
  list(name: string): Promise<Listing>;
  /** Says how a package would be sent, and refuses what cannot be. */
  plan(contents: Contents, listing: Listing): Promise<Plan>;
}

/** How one package gets to its destination. */
export type Plan = Pick<Parcel, 'claims' | 'details' | 'runsScripts' | 'send'> & { readonly tag: string | undefined };

/** A destination's URL or path, for people. */
export const showDestination = (location: string, cwd: string): string =>
  /^https?:/.test(location) ? location : showPath(location, cwd);

const example = 'Give a registry as https://registry.example.com/, or a folder as ./releases.';

/** The absolute path of the folder that `publishTo` names, or `undefined` if it stands for a registry. */
export function folderOf(publishTo: unknown, root: string): string | undefined {
  if (publishTo === undefined || publishTo === null) return undefined;
  if (typeof publishTo !== 'string' || publishTo.trim() === '') {
    const found =
      typeof publishTo === 'string' ? 'empty' : Array.isArray(publishTo) ? 'a list' : `of type ${typeof publishTo}`;
    throw new BuildError(`publishTo must be a URL or a path, but is ${found}.`, { hint: example });
  }
  if (/^\s*https?:/i.test(publishTo)) return undefined;
  if (/^file:\/\/\//i.test(publishTo)) return fileURLToPath(publishTo);
  if (/^file:/i.test(publishTo)) return resolve(root, publishTo.slice('file:'.length).replace(/^\/\//, ''));
  // A mistyped URL would otherwise be published to as a folder, and nobody would notice.
  if (/^(?:[\w.+-]{2,}:|\/\/|[\w-]+(?:\.[a-z][\w-]*)+(?:\/|$))/i.test(publishTo)) {
    throw new BuildError(`publishTo is "${withoutLogin(publishTo)}", which is no http or https URL.`, {
      hint: example,
    });
  }
  return resolve(root, publishTo.replace(/^~(?=[/\\])/, homedir()));
}

/** The absolute path of the folder that a project is published to. It is `undefined` for a registry, and for a wrong `publishTo`. */
export function publishFolder(project: Project, state: State): string | undefined {
  try {
    return folderOf(state.get(publishTo.in(project, publish).optional), state.build.root);
  } catch (error) {
    if (isBuildError(error)) return undefined;
    throw error;
  }
}

/** A URL with no user name or password. */
export const withoutLogin = (url: string): string => url.replace(/^(\s*(?:[\w+.-]+:)?\/\/)?[^/]*@/, '$1');

/** A registry's URL in its one spelling, which ends in `/`. `source` is what an error calls the setting. */
export function registryUrl(text: unknown, source: string): string {
  const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    const found = typeof text === 'string' ? `"${withoutLogin(text)}"` : `of type ${typeof text}`;
    throw new BuildError(`${source} must be an http or https URL, but is ${found}.`);
  }
  if (url.username || url.password) {
    throw new BuildError(`${source} has a user name or a password in its URL.`, {
      hint: 'Move them to credentials or .npmrc, where they are kept from being shown.',
    });
  }
  return `${url.origin}${url.pathname.replace(/\/*$/, '/')}`;
}
