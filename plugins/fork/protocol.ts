import type { Environment, Exit } from 'tsbt';

/** A process, spelled out. `env` is its whole environment. */
export interface CommandLine {
  readonly command: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Environment;
}

/** The log of a program that outlives tsbt, and the texts that must not reach it, each with its stand-in. */
export interface Background {
  readonly log: string;
  readonly secrets: readonly (readonly [string, string])[];
}

/** What tsbt tells a keeper. */
export type Order =
  | { readonly type: 'start'; readonly line: CommandLine; readonly background: Background | undefined }
  | { readonly type: 'stop'; readonly signal: NodeJS.Signals };

/** What a keeper tells tsbt. */
export type News =
  | { readonly type: 'started'; readonly pid: number }
  | { readonly type: 'failed'; readonly why: string }
  | { readonly type: 'ended'; readonly exit: Exit };
