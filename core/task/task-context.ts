import type { State } from '../command/state.ts';
import type { Exec } from '../host/exec.ts';
import type { Host } from '../host/host.ts';
import type { Logger } from '../host/log.ts';
import type { Options } from '../host/options.ts';
import type { Project } from '../project/project.ts';

/** What a task says of its own work. */
export interface Report {
  /** `fresh` if there was nothing to do. A task that throws has failed, whatever it reported. */
  readonly status?: 'ran' | 'fresh' | 'restored' | 'skipped';
  /** Why, as `--summary` gives it. */
  readonly reason?: string;
}

/** What a task's body gets besides the values of its inputs. */
export interface TaskContext {
  readonly log: Logger;
  /** Aborts when the command is cancelled. */
  readonly signal: AbortSignal;
  /** A folder of this scoped key's own, under `target/`. It is created when this is first read. */
  readonly directory: string;
  /** Runs a program in the project's folder, with no shell and with `node_modules/.bin` on its path. */
  readonly exec: Exec;
  /** Says what the task did, where that is not simply `ran`. A later report overrides the fields that it gives. */
  readonly report: (report: Report) => void;
  /** Does something that reads from or draws on the terminal, with the progress display out of its way. */
  readonly withTerminal: <T>(use: () => Promise<T>) => Promise<T>;
  /** The project whose task this is; the root for one in `ThisBuild` or `Global`. */
  readonly project: Project;
  /** The user's folder, environment and streams. What a cached task reads from here is not in its fingerprint. */
  readonly host: Host;
  readonly options: Options;
  /** The state of the command that is running the task. */
  readonly state: State;
}
