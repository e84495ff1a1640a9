import { inputKey, taskKey } from 'tsbt';

/** Compiles the project and runs its `mainModule`, with the user's terminal and the arguments as they were given. */
export const run = inputKey<void>('run', "Runs the project's main module.");

/** Like `run`, for the module that its first argument names. */
export const runMain = inputKey<void>('runMain', 'Runs a module of the project.');

/**
 * The module that `run` starts: a source or a compiled file, relative to the project. By default it is the manifest's
 * `bin`, else `src/main.ts`, else the manifest's `main`.
 */
export const mainModule = taskKey<string | undefined>('mainModule', 'The module that run starts.');
