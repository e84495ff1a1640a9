import type { Build } from 'tsbt';

/** What the journal needs to know of the latest run on a build, for callers that have only the build. */
export interface Visit {
  readonly home: string;
  /** The files that git keeps, once they have been asked for. */
  committed?: ReadonlySet<string>;
}

/** Set anew at the start of each run. */
export const visits = new WeakMap<Build, Visit>();
