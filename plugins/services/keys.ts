import { inputKey } from 'tsbt';

/** A program that `bgRun` has started. */
export interface Job {
  /** Its number in this build, as `bgStop` takes it. */
  readonly id: number;
  readonly pid: number;
  readonly project: string;
  /** Its module, relative to the build's root. */
  readonly module: string;
  /** The file that its output goes to. */
  readonly log: string;
}

/** Like `run`, but leaves the program running in the background, until `bgStop` or `shutdown`. */
export const bgRun = inputKey<Job>('bgRun', "Starts the project's main module in the background.");

/** Like `bgRun`, for the module that its first argument names. */
export const bgRunMain = inputKey<Job>('bgRunMain', 'Starts a module of the project in the background.', {
  minor: true,
});
