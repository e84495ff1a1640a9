import { createExec, type Exec, type State } from 'tsbt';

/** Runs programs where the user started tsbt, so that git and npm read the configuration that applies there. */
export function execFor({ host, log, signal }: State): Exec {
  return createExec({ host, directory: host.cwd, log, signal });
}
