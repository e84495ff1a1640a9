import { settingKey, taskKey, type Definition, type Task } from 'tsbt';
import { redact } from './secrecy.ts';

/** A version of a package, and where it goes. */
export interface Publication {
  readonly name: string;
  /** The version that is sent, which for a snapshot is not the project's `version`. */
  readonly version: string;
  /** A registry's URL, or the absolute path of a folder. */
  readonly destination: string;
  /** Its dist-tag. In a folder it has none. */
  readonly tag: string | undefined;
  /** Whether that version was there already, so that nothing is sent. */
  readonly isPresent: boolean;
}

/**
 * A token, or a user name and a password, and the URL of the one registry that gets them. A value written as
 * `'${NAME}'` is read from that environment variable when it is needed.
 */
export type Credentials =
  | { readonly registry: string; readonly token: string | undefined }
  | { readonly registry: string; readonly username: string; readonly password: string | undefined };

/** A file that is published beside the package. */
export interface PackagedArtifact {
  /** Absolute, or relative to the project. */
  readonly file: string;
  /** What tells it from the package's other files, such as `schema`. */
  readonly classifier: string;
  /** By default the file's own. */
  readonly extension?: string;
}

/** Sends the package to `publishTo`, once every package of the command has passed `publishCheck`. A private one gives nothing. */
export const publish = taskKey<Publication | undefined>('publish', 'Sends the package to its registry or folder.');

/** Packs the project, checks that it can be installed, and asks whether its version is published already. */
export const publishCheck = taskKey<Publication | undefined>(
  'publishCheck',
  'Checks that the package can be published.',
);

/** A registry's URL, or a folder relative to the build's root. By default, the registry that is configured for the package. */
export const publishTo = settingKey<string | undefined>('publishTo', 'The registry or folder to publish to.');

/** What to log in to registries with. They outrank those of `.npmrc` and the environment, and are never shown. */
export const credentials = settingKey<readonly Credentials[]>('credentials', 'What to log in to registries with.', {
  redact,
});

/** The dist-tag. By default `latest`, and for a prerelease its first word, such as `beta`. */
export const publishTag = settingKey<string | undefined>('publishTag', 'The dist-tag to publish under.', {
  minor: true,
});

/** The dist-tag of a `-SNAPSHOT` version, by default `snapshot`. */
export const snapshotTag = settingKey<string>('snapshotTag', 'The dist-tag of a -SNAPSHOT version.', { minor: true });

/** Who may install a scoped package. By default the registry decides. */
export const publishAccess = settingKey<'public' | 'restricted' | undefined>(
  'publishAccess',
  'Who may install the package.',
  {
    minor: true,
  },
);

/** Whether npm signs a statement of where the package was built, and sends it along. */
export const publishProvenance = settingKey<boolean | undefined>(
  'publishProvenance',
  'Whether to publish with provenance.',
  {
    minor: true,
  },
);

/** `false` keeps a project from being published. Scoped to `packageSrc` or `packageDoc`, it leaves out that archive. */
export const publishArtifact = settingKey<boolean>(
  'publishArtifact',
  'Whether the package, or one archive, is published.',
  {
    minor: true,
  },
);

/** Whether `version` ends in `-SNAPSHOT`, for choosing `publishTo` and the like. */
export const isSnapshot = settingKey<boolean>('isSnapshot', 'Whether the version ends in -SNAPSHOT.', { minor: true });

/** The files that go to a folder besides the package, its sources and its documentation. A registry takes none. */
export const packagedArtifacts = taskKey<readonly PackagedArtifact[]>(
  'packagedArtifacts',
  'The extra files that are published to a folder.',
  { minor: true },
);

/** Adds the file that a task gives to {@link packagedArtifacts}. */
export function addArtifact(artifact: Omit<PackagedArtifact, 'file'>, file: Task<string>): Definition {
  return packagedArtifacts.appendFrom({ file }, ({ file }) => [{ ...artifact, file }]);
}

/** Whether a version stands for a new prerelease each time that it is published. */
export const isSnapshotVersion = (version: string): boolean => /-SNAPSHOT(?:\+.*)?$/.test(version);
