import type { Environment, Exit } from 'tsbt';

/** Something to start. */
export interface Program {
  /** The module that Node.js is to run; without `node`, a program's path or its name on the path. */
  readonly file: string;
  readonly args?: readonly string[];
  /** The Node.js that runs the file, and the options that it needs before the user's `nodeOptions`. */
  readonly node?: { readonly executable: string; readonly options: readonly string[] };
  /** Variables that it needs. `envFiles` and `envVars` outrank them. */
  readonly env?: Environment;
  /** What a message calls it, in place of its file. */
  readonly label?: string;
}

/** What `startProgram` does besides following the `ForkOptions`. */
export interface StartProgramOptions {
  /** Is told of each piece of its output. */
  readonly onOutput?: (text: string, stream: 'stdout' | 'stderr') => void;
  /**
   * Lets the program outlive tsbt, with its output and its end written to this file. It is stopped when the file is
   * deleted.
   */
  readonly backgroundLog?: string;
}

/** A program that is running. */
export interface StartedProgram {
  /** Its process id, which is also that of its process group. */
  readonly pid: number;
  /** The process that watches over it. SIGTERM makes that stop the program. */
  readonly keeperPid: number;
  /** Settles when it, and all that it started, have ended. It never does for a program in the background. */
  readonly exit: Promise<Exit>;
  /** Signals it and all that it started, gives them time to clean up, kills what is left, and waits for that. */
  stop(signal?: 'SIGINT' | 'SIGTERM'): Promise<void>;
}
