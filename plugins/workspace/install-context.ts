import type { Host, Logger, Options, State } from 'tsbt';

/** What installing needs of its caller. A task's context is one. */
export interface InstallContext {
  readonly host: Pick<Host, 'env' | 'home' | 'runInForeground'>;
  readonly options: Options;
  readonly log: Logger;
  readonly signal: AbortSignal;
  /** A folder whose `.npmrc` says which registry a tool comes from. */
  readonly root?: string;
  /** The command's state, if there is one. Tools then come from the registries of its build. */
  readonly state?: State;
}
