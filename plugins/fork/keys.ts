import { settingKey, taskKey } from 'tsbt';

/**
 * Where a program's output goes: to the user's own streams; to the task's log, line by line; to that log in one piece
 * when the program ends; or to a file, relative to the project.
 */
export type OutputStrategy = 'inherit' | 'logged' | 'buffered' | { readonly file: string };

/** Variables to give a program. They outrank the user's environment and `envFiles`; `undefined` removes one. */
export const envVars = taskKey<Readonly<Record<string, string | undefined>>>(
  'envVars',
  'The environment variables to give a program.',
);

/**
 * Files of `NAME=value` lines, relative to the project. A later file outranks an earlier one, and the user's environment
 * outranks them all. One that does not exist is passed over.
 */
export const envFiles = settingKey<readonly string[]>('envFiles', 'The .env files to read for a program.');

/** Options for Node.js itself, such as `--inspect`, one word each. */
export const nodeOptions = taskKey<readonly string[]>('nodeOptions', 'The options to give Node.js for a program.');

/** The folder that a program starts in, relative to the project. */
export const workingDirectory = settingKey<string>('workingDirectory', 'The folder that a program starts in.');

/** Whether a program gets standard input. By default only `run` and the console do. */
export const connectInput = settingKey<boolean>('connectInput', 'Whether a program gets standard input.', {
  minor: true,
});

/** Where a program's output goes. `undefined` leaves that to the task: `run` inherits, and others log. */
export const outputStrategy = settingKey<OutputStrategy | undefined>(
  'outputStrategy',
  "Where a program's output goes.",
  { minor: true },
);
