/** Asks for a task to be cached. `Values` is what the task's body gets. */
export interface CacheOptions<Values> {
  /** The files that the task writes: globs relative to the project, or a function from the input values to those. */
  readonly outputs?: readonly string[] | ((values: Values) => readonly string[]);
}
