import { settingKey, taskKey } from 'tsbt';

/** A file or folder, absolute or relative to the project, and its path in the package. */
export type Mapping = readonly [source: string, path: string];

/** Someone who works on a package: `Name <email> (url)`, or the same as fields. */
export type Developer = string | { readonly name: string; readonly email?: string; readonly url?: string };

/** Where a package's sources are kept: a URL or a shorthand such as `github:owner/name`, or the same as fields. */
export type ScmInfo = string | { readonly type?: string; readonly url: string; readonly directory?: string };

/** Writes the project's tarball and gives its absolute path. At the prompt it is also `package`. */
export const packageBin = taskKey<string>('packageBin', 'Writes the tarball that npm pack would.', {
  aliases: ['package'],
});

/** The contents of the tarball. They start as the files that `npm pack` would take. */
export const mappings = taskKey<readonly Mapping[]>('mappings', 'The files of the tarball, each with its path in it.');

/** The `package.json` in the tarball: the project's own, with what the build sets and with ranges resolved. */
export const packageManifest = taskKey<Readonly<Record<string, unknown>>>(
  'packageManifest',
  'The package.json that goes into the tarball.',
);

/** Writes the project's sources as `<name>-<version>-sources.tgz`. Its contents are `mappings.in(Compile, packageSrc)`. */
export const packageSrc = taskKey<string | undefined>('packageSrc', 'Writes an archive of the sources.');

/**
 * Writes what `doc` gives as `<name>-<version>-docs.tgz`. Its contents are `mappings.in(Compile, packageDoc)`, and with
 * none there is no archive.
 */
export const packageDoc = taskKey<string | undefined>('packageDoc', 'Writes an archive of the API documentation.');

/** One of the files that a version of a package consists of. */
export interface Artifact {
  /** The package's name as npm puts it into a file's: `acme-util` for `@acme/util`. */
  readonly name: string;
  readonly version: string;
  /** What tells it from the package's other files, such as `sources`. The package itself has none. */
  readonly classifier?: string | undefined;
  /** Without a leading dot, such as `tgz`. */
  readonly extension: string;
}

/** A function, or a pattern of `[name]`, `[version]`, `[classifier]` and `[extension]`. A part in `()` is optional. */
export type ArtifactName = string | ((artifact: Artifact) => string);

/** What an artifact's file is called. By default `[name]-[version](-[classifier]).[extension]`. */
export const artifactName = settingKey<ArtifactName>('artifactName', "What an artifact's file is called.", {
  minor: true,
});

/** The npm scope that the package is packed under, with or without its `@`. It starts from the manifest's `name`. */
export const organization = settingKey<string | undefined>('organization', "The package's npm scope.");

/** The package's `description`. */
export const description = settingKey<string | undefined>('description', 'What the package is for.');

/** The package's `homepage`. */
export const homepage = settingKey<string | undefined>('homepage', "The URL of the package's home page.", {
  minor: true,
});

/** The package's `keywords`. */
export const keywords = settingKey<readonly string[]>('keywords', 'The words that a search finds the package by.', {
  minor: true,
});

/** The package's `license`, as SPDX identifiers. Several are a choice: `(MIT OR Apache-2.0)`. */
export const licenses = settingKey<readonly string[]>('licenses', "The package's licences, as SPDX identifiers.");

/** The package's `repository`. */
export const scmInfo = settingKey<ScmInfo | undefined>('scmInfo', "Where the package's sources are kept.", {
  minor: true,
});

/** The package's `author`, then its `contributors`. */
export const developers = settingKey<readonly Developer[]>(
  'developers',
  "The package's author, then its contributors.",
  {
    minor: true,
  },
);
