import type { TaskStatus } from './operation.ts';

/** Why a command failed. Only `failure` is what a plain `->` line is about. */
export type FailureKind =
  | 'failure'
  /** The build did not load, so the command was never tried. */
  | 'load'
  /** The command was not understood. */
  | 'usage'
  /** The command was not understood, and is nearly one that would be, or lacks a closing quote. */
  | 'misspelling'
  /** An interrupt, or a fault in tsbt itself. */
  | 'crash';

/** What a `>` line did. */
export interface CommandReport {
  readonly exitCode: number;
  readonly failure: FailureKind | undefined;
  readonly tasks: readonly TaskStatus[];
}

/** What the runner may ask of the process that holds a test's build. */
export interface BuildService {
  /** Runs a line in the build at `cwd`, which the first line loads. */
  run(request: { line: string; cwd: string; env: Record<string, string> }): Promise<CommandReport>;
  /** Whether the build defines a key. */
  defines(key: string): Promise<boolean>;
  /** Closes the build, and says what went wrong in that and whether the process is fit for another test. */
  close(nothing: null): Promise<{ problem: string | undefined; isClean: boolean }>;
}

/** One call of a {@link BuildService}, as it is sent. */
export type Request = {
  [Method in keyof BuildService]: { method: Method; argument: Parameters<BuildService[Method]>[0] };
}[keyof BuildService];

/** Whether a line starts with `reload`, the one command by which a script may expect a load error. */
export function isReload(line: string): boolean {
  return /^;?\s*reload(\s|;|$)/.test(line);
}
