import { configuration, settingKey, taskKey, type Configuration } from 'tsbt';
import type { UpdateReport } from './library/report-types.ts';

/** The package manager that a workspace uses. */
export interface PackageManager {
  readonly name: 'npm' | 'pnpm' | 'yarn' | 'bun';
  /** The version or range that the root's `package.json` asks for. */
  readonly version?: string;
  /** The absolute path of its lockfile, if there is one. */
  readonly lockfile?: string;
}

/** Ranges by catalog and package name. The catalog that a bare `catalog:` means is named `default`. */
export type Catalogs = Readonly<Record<string, Readonly<Record<string, string>>>>;

/** The workspace's package manager, going by `packageManager` in the root's manifest, else by its lockfile. */
export const packageManager = settingKey<PackageManager>('packageManager', "The workspace's package manager.");

/** The ranges that `catalog:` stands for. */
export const catalogs = settingKey<Catalogs>('catalogs', 'The ranges that catalog: stands for.', { minor: true });

/** A registry to install from. */
export interface Resolver {
  readonly url: string;
  /** The npm scope whose packages it serves, such as `@shop`. Without one, it is the default registry. */
  readonly scope?: string;
}

/** Registries that outrank those of `.npmrc`. A plain URL is the default registry, and of two for one scope the later counts. */
export const resolvers = settingKey<readonly (Resolver | string)[]>(
  'resolvers',
  'The registries to install from, ahead of those in .npmrc.',
);

/** The dependencies that a package's users supply: `peerDependencies`. */
export const Provided = configuration('Provided');

/** The dependencies that a package can do without: `optionalDependencies`. */
export const Optional = configuration('Optional');

/** A package that a project needs. */
export interface LibraryDependency {
  readonly name: string;
  /** Whatever a manifest may say: `^1.2`, a tag, `catalog:`, a path or a URL. */
  readonly range: string;
  /** `Compile`, which is the default, `Test`, `Provided` or `Optional`. */
  readonly configuration?: Configuration;
}

/**
 * The packages that the project needs. It starts from the manifest, and a typed `update` writes there what has been
 * added. A text is `name@range`. In a configuration's scope, what is added belongs to that configuration.
 */
export const libraryDependencies = settingKey<readonly (LibraryDependency | string)[]>(
  'libraryDependencies',
  'The packages that the project needs.',
);

/** Versions that replace whatever is asked for, anywhere in the tree. A typed `update` writes them to the root. */
export const dependencyOverrides = settingKey<readonly (Omit<LibraryDependency, 'configuration'> | string)[]>(
  'dependencyOverrides',
  'Versions that replace those that any package asks for.',
);

/** Packages that are unpacked for the project with no entry in a manifest: paths or globs, by default `lib/*.tgz`. */
export const unmanagedTarballs = settingKey<readonly string[]>(
  'unmanagedTarballs',
  'Tarballs that the project can import without listing them.',
  { minor: true },
);

/**
 * Installs missing dependencies and links the projects that `dependsOn` names. A tree that is right is left alone.
 * Only when it is typed does it edit manifests. Its report is worked out when it is first asked a question.
 */
export const update = taskKey<UpdateReport>('update', 'Installs the dependencies that the build declares.');

/**
 * A digest of each installed package that the project can import, by name. It covers the package's files and those of
 * all that it needs. As an input of a cached task, it has that task run again after an upgrade or a patch.
 */
export const dependencyFingerprint = taskKey<Readonly<Record<string, string>>>(
  'dependencyFingerprint',
  'Digests of the installed packages that the project can import.',
  { minor: true },
);

/**
 * How many installed files each command checks for edits made by hand, starting with direct dependencies. After an
 * install, and with `--force`, all are checked. Set it in `ThisBuild`.
 */
export const dependencyScanLimit = settingKey<number>(
  'dependencyScanLimit',
  'How many installed files each command checks for edits made by hand.',
  { minor: true },
);

/**
 * The built module that importing the project gives, relative to its folder, when another names it in `dependsOn`.
 * By default its manifest decides; failing that, it is `index.js` in the compiler's output.
 */
export const entryModule = settingKey<string | undefined>(
  'entryModule',
  'The module that importing the project gives, where no manifest says so.',
  { minor: true },
);
