import type { Build, Environment } from 'tsbt';
import type { GitView } from '../../../toolkit/git/git-view.ts';

/** What is known of the latest run on a build, for callers that have only the build. */
export interface Visit {
  readonly home: string;
  readonly env: Environment;
  /** What git makes of the files, once it has been asked. */
  git?: GitView;
}

/** Set anew at the start of each run. */
export const visits = new WeakMap<Build, Visit>();
