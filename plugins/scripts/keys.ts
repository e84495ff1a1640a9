import { settingKey, taskKey, type Project, type Task } from 'tsbt';

/** What the build declares about one script. Globs are relative to the project, and a leading `!` excludes. */
export interface ScriptOptions {
  /** The files that it writes. Giving this, even as an empty list, is what makes the script cached. */
  readonly outputs?: readonly string[];
  /** The files that it reads, in place of the default: every file in the project that git does not ignore. */
  readonly inputs?: readonly string[];
  /** Files that it reads besides `inputs`. */
  readonly extraInputs?: readonly string[];
  /** The environment variables that it reads, as names or patterns such as `API_*`. */
  readonly env?: readonly string[];
  /** The scripts that run first: `name` in this project, `^name` in its dependencies, `project#name` in one project. */
  readonly dependsOn?: readonly string[];
  /** `false` keeps it from being cached even though its outputs are declared. */
  readonly cache?: boolean;
  /** It runs until it is stopped. By default, so do `dev`, `serve`, `start` and `watch`, unless they have outputs. */
  readonly persistent?: boolean;
  /** It asks questions, so it gets the terminal even beside other scripts, one such script at a time. */
  readonly interactive?: boolean;
}

/**
 * A script, or a step of one, that is only literal commands joined by `&&`, with no pipe, redirection or variable. Globs
 * are not expanded.
 */
export interface PlainScript {
  readonly project: Project;
  readonly name: string;
  /** The program and arguments of each command. Those that the user gave are at the end of the last. */
  readonly commands: readonly (readonly string[])[];
  /** Whether the script, with its `pre` and `post` scripts, has no other step. */
  readonly isAlone?: boolean;
  /** Whether other steps come before it, and so may have changed files since a task last looked. */
  readonly follows?: boolean;
  /** Runs it in the shell after all, for a handler that finds out only later that it cannot stand in. */
  readonly asWritten: Task<void>;
}

/** Gives a task to run in place of a script, in the script's project, or nothing to leave the script alone. */
export type ScriptHandler = (script: PlainScript) => Task<unknown> | undefined | Promise<Task<unknown> | undefined>;

/** What is declared of each script, by name. Field by field, a project outranks `ThisBuild`, and that a task runner's files. */
export const scriptOptions = settingKey<Readonly<Record<string, ScriptOptions>>>(
  'scriptOptions',
  'The outputs, inputs and order of each script, by name.',
);

/** The handlers that may take a script over, as the resident compiler does with `tsc`. The last is asked first. */
export const scriptHandlers = settingKey<readonly ScriptHandler[]>(
  'scriptHandlers',
  'What may run a task in place of a script.',
  { minor: true },
);

/** A package that can be imported: a project of the build, or one that is installed. */
export interface ClasspathEntry {
  /** Its absolute folder, with links resolved. */
  readonly directory: string;
  readonly name: string;
  readonly version: string;
  /** Its id, if it is a project of the build. */
  readonly project?: string;
  /** The folders that the compiler has written for it. */
  readonly outputs?: readonly string[];
  /** Where it is imported as source: the real path of each file that is laid among those sources, by its path there. */
  readonly overlay?: Readonly<Record<string, string>>;
}

/** Makes what the project's dependents import, and gives its package. A `build` script waits for this in each dependency. */
export const products = taskKey<readonly ClasspathEntry[]>('products', "Makes what the project's dependents import.", {
  minor: true,
});

/** The `products` of a configuration's direct dependencies, as far as `trackInternalDependencies` has them made. */
export const dependencyProducts = taskKey<readonly (readonly ClasspathEntry[])[]>(
  'dependencyProducts',
  'Makes the products of the direct dependencies.',
  { minor: true },
);
