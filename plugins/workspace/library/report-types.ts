import type { Configuration, Project } from 'tsbt';

/** A package or project that asks for another. */
export interface ModuleCaller {
  readonly name: string;
  readonly version: string;
  readonly directory: string;
  /** The name that it asks under, which differs from the package's own for an alias. */
  readonly asks: string;
  /** The range that it asks for, as written. It is empty for `dependsOn`. */
  readonly range: string;
  /** The list that it asks in: `Compile`, `Test`, `Provided` or `Optional`. */
  readonly configuration: string;
}

/** One installed copy of a package, or a project that another depends on. */
export interface ModuleReport {
  readonly name: string;
  readonly version: string;
  /** Its real folder. */
  readonly directory: string;
  readonly isProject: boolean;
  /** The lists of the project through which it is reached: `Compile`, `Test`, `Provided`, `Optional`. */
  readonly configurations: readonly string[];
  readonly callers: readonly ModuleCaller[];
}

/** A peer dependency that is missing, or outside the range that is asked for. */
export interface PeerConflict {
  readonly caller: ModuleCaller;
  /** The version that the caller gets, if any. */
  readonly found: string | undefined;
}

/** Which part of an {@link UpdateReport} is wanted. */
export interface ModuleFilter {
  /** What this configuration sees. `Test` sees `Compile` too, since it extends that. */
  readonly configuration?: Configuration;
  /** Names or globs, such as `@types/*`. */
  readonly name?: string | readonly string[];
  /** `false` keeps to direct dependencies. */
  readonly transitive?: boolean;
  /** The projects to start from, in place of the one whose report this is. */
  readonly projects?: readonly Project[];
}

/** What is installed for a project; in `ThisBuild`, for all of them. */
export interface UpdateReport {
  /** The packages, in order of name and version. */
  select(filter?: ModuleFilter): ModuleReport[];
  /** The peer dependencies of those packages that are not met. `name` is about the peer. */
  peerConflicts(filter?: ModuleFilter): PeerConflict[];
  /** The same report for one project. */
  of(project: Project): UpdateReport;
}
