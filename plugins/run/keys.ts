import { inputKey, taskKey } from 'tsbt';

/** Compiles the project and runs its `mainModule`, with the user's terminal and the arguments as they were given. */
export const run = inputKey<void>('run', "Runs the project's main module.");

/** Like `run`, for the module that its first argument names. */
export const runMain = inputKey<void>('runMain', 'Runs a module of the project.');

/**
 * The module that `run` starts: a source or a compiled file, relative to the project. By default it is the manifest's
 * `bin`, else `src/main.ts`, else the manifest's `main`. With none, `run` chooses among `discoveredMainModules`.
 */
export const mainModule = taskKey<string | undefined>('mainModule', 'The module that run starts.');

/**
 * The project's programs, relative to it: the commands in `bin`, and each source that is named `main`, lies in a folder
 * named `bin`, starts with `#!`, or asks whether it is the main module.
 */
export const discoveredMainModules = taskKey<string[]>('discoveredMainModules', "The project's programs.");
