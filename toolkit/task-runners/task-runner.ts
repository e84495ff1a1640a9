/** A JSON object whose fields have not been checked. */
export type Fields = Readonly<Record<string, unknown>>;

/** Environment variables. */
export type Variables = Readonly<Record<string, string | undefined>>;

/** A project of the workspace. */
export interface Member {
  /** What an edge calls it, as in `id#build`. */
  readonly id: string;
  readonly directory: string;
  readonly manifest: Fields | undefined;
}

/** The files of a workspace, by absolute path. A file that is missing gives `undefined`. */
export interface WorkspaceFiles {
  hasFile(path: string): boolean;
  list(
    directory: string,
  ): readonly { readonly name: string; readonly isDirectory: boolean; readonly isLink: boolean }[];
  realPath(path: string): string | undefined;
  readText(path: string): string | undefined;
  readJson(path: string, options?: { readonly comments?: boolean }): unknown;
  findFiles(directory: string, globs: readonly string[]): string[];
}

/** A workspace, and the means to read it. */
export interface Workspace {
  readonly root: string;
  /** The root is one of them. */
  readonly members: readonly Member[];
  readonly files: WorkspaceFiles;
  /** The user's environment, for the programs that are asked about it. */
  readonly variables: Variables;
  globMatcher(globs: readonly string[]): (text: string) => boolean;
  /** The error to throw for a mistake in a file. */
  mistake(message: string, file: string): Error;
}

/** What a task runner's configuration says of one task of one project. Globs are relative to the project. */
export interface DeclaredTask {
  /** `name`, `^name` or `project#name`. It is absent where the configuration says nothing of the order. */
  readonly dependsOn?: readonly string[];
  /** The files that it reads in place of the project's sources, which are those that git does not ignore. */
  readonly inputs?: readonly string[];
  readonly extraInputs?: readonly string[];
  /** Globs that narrow the project's sources to those that it reads. */
  readonly sources?: readonly string[];
  /** More files that it reads. An exclusion holds only within its own set. */
  readonly fileSets?: readonly (readonly string[])[];
  /** The same, but a glob in these passes over what git ignores. */
  readonly sourceSets?: readonly (readonly string[])[];
  /** The folders of projects whose sources it reads, although its project need not depend on them. */
  readonly projectInputs?: readonly string[];
  /** The name of the only part of other projects' sources that it reads: see {@link RunnerProject.sourcesNamed}. */
  readonly dependencySources?: string;
  /** Shell lines, run in the root, whose output it depends on. */
  readonly commandInputs?: readonly string[];
  /** Patterns of the variables that it depends on. */
  readonly env?: readonly string[];
  /** More of those, which an exclusion in `env` does not touch. */
  readonly sharedEnv?: readonly string[];
  /** Patterns of the variables that it may see without depending on them. */
  readonly passThroughEnv?: readonly string[];
  /** `strict` where the configuration says that it sees only the variables that it declares. */
  readonly envMode?: 'strict' | 'loose';
  readonly outputs?: readonly string[];
  /** Whether `outputs` is the runner's guess, and so may take in sources. */
  readonly hasGuessedOutputs?: boolean;
  readonly cache?: boolean;
  readonly persistent?: boolean;
  readonly interactive?: boolean;
  /** The fields that could change its result and are not understood, each with the file that has it. */
  readonly notUnderstood?: readonly string[];
  /** Whether the runner does more for it than these fields say, so that nothing can stand in for the runner. */
  readonly needsRunner?: boolean;
  /** Whether the runner gives its arguments to the tasks that it depends on too. */
  readonly forwardsArguments?: boolean;
}

/** A project as a task runner sees it. */
export interface RunnerProject {
  /** What the runner calls it. */
  readonly name: string;
  readonly tasks: ReadonlyMap<string, DeclaredTask>;
  /** The tasks that the configuration takes away from this project by name. */
  readonly excluded: ReadonlySet<string>;
  /** The folders of the projects that `^task` leads to, given those that the workspace makes it depend on. */
  dependenciesFor(task: string, found: readonly string[]): readonly string[];
  /** The variables that the runner starts a task with, given the user's. `mode` outranks the task's `envMode`. */
  environmentFor(task: string, variables: Variables, mode?: 'strict' | 'loose'): Variables;
  /** Globs for the part of its sources that has a name, or `undefined` for all. */
  sourcesNamed?(name: string): readonly string[] | undefined;
}

/** The configuration of Turborepo or Nx. A project's own files are read when it is first asked for. */
export interface TaskRunner {
  readonly name: 'turbo' | 'nx';
  /** `undefined` if the folder is no project of the runner's. */
  projectAt(directory: string): RunnerProject | undefined;
  /** Whether the runner has no project, task or edge besides those that are given here. */
  isComplete(): boolean;
}
