import type { Sandbox } from './sandbox.ts';

/** What a `>` line or a `$ exec` line left behind, for the checks that follow it. */
export interface LastCommand {
  readonly exitCode: number;
  /** Standard output and standard error together, without colours. */
  readonly output: string;
}

/** A task that took part in a `>` line. */
export interface TaskStatus {
  readonly key: string;
  readonly status: string;
}

/** What an operation may see and do in a running test. */
export interface Stage {
  readonly sandbox: Sandbox;
  /** The environment of the lines still to come. */
  readonly env: Record<string, string>;
  readonly last: LastCommand | undefined;
  /** The tasks of the last `>` line. */
  readonly tasks: readonly TaskStatus[] | undefined;
  /** Aborts when the line has run out of time or the run is interrupted. */
  readonly signal: AbortSignal;
  /** Whether the live build defines the key. */
  defines(key: string): Promise<boolean>;
  /** Runs a program in the copy, which makes it the last command, and gives its exit status. */
  exec(command: string, args: readonly string[]): Promise<number>;
  /** Waits for the user to press Enter. */
  pause(): Promise<void>;
}

/**
 * Why an operation did not succeed, or nothing if it did. This is the failure that `-$` expects. An operation that
 * could not even be tried throws, and that fails the test with or without the minus.
 */
export type Verdict = string | undefined;

/** One `$` operation. */
export interface Operation {
  /** The arguments: `<required>`, `[optional]`, and `...` after one that may repeat. The parser counts by this. */
  readonly usage: string;
  /** Says what is wrong with arguments of the right number, before the test starts. */
  readonly validate?: (args: readonly string[]) => string | undefined;
  readonly run: (stage: Stage, ...args: string[]) => Verdict | Promise<Verdict>;
}
