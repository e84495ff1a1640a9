/** A script that is to be run. */
export interface Script {
  /** Its real path. */
  readonly file: string;
  readonly home: string;
}

/** A script's dependencies, and the folder whose `node_modules` holds them. */
export interface Installed {
  readonly names: readonly string[];
  readonly folder: string | undefined;
}

/** What the loader's thread is told. */
export type Loading = Script & Installed;
