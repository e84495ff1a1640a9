/** What a narrowed input adds to a fingerprint. With neither field, the input only has to finish first. */
export interface Contribution {
  /** Plain data that counts in place of the input's value. */
  readonly value?: unknown;
  /** Files that count by their content, in place of the input's own files and outputs. */
  readonly files?: readonly string[];
}

/** Asks for a task to be cached. `Values` is what the task's body gets. */
export interface CacheOptions<Values> {
  /**
   * The files that the task writes: globs, files or folders relative to the project (a leading `!` excludes), or a
   * function from the input values to those. They must lie under the build's root.
   */
  readonly outputs?: readonly string[] | ((values: Values) => readonly string[]);
  /**
   * For a task that names its outputs only as it runs: whether an absolute path could be one of them. A result from
   * another machine is refused if it has a file that neither this nor `outputs` accounts for.
   */
  mayWrite?(path: string, values: Values): boolean;
  /** For an input of which only a part matters: a function from its value to that part. */
  readonly narrow?: { readonly [Name in keyof Values]?: (value: Values[Name], values: Values) => Contribution };
  /** The body brings its earlier outputs up to date, so they are not deleted before it runs. */
  readonly incremental?: boolean;
}
