import { definePlugin, type Environment, type TaskContext } from 'tsbt';
import { connectInput, envFiles, envVars, nodeOptions, outputStrategy, workingDirectory } from './keys.ts';
import type { ForkOptions } from './options.ts';
import type { Program, StartedProgram, StartProgramOptions } from './program.ts';

export * from './keys.ts';
export { forkOptions, type ForkOptions } from './options.ts';
export type { Program, StartedProgram, StartProgramOptions } from './program.ts';

/**
 * The variables to lay over the user's for a program, as `exec` takes them: those of `envFiles`, then `envVars`. From
 * this call on, the files' values are cut out of the logs that tsbt stores; `withoutSecrets` does that for other text.
 */
export async function forkEnvironment(options: ForkOptions, context: TaskContext): Promise<Environment> {
  if (options.envFiles.length === 0) return options.envVars;
  return (await import('./environment.ts')).readEnvironment(options, context);
}

/** Runs a program as the options say, by default with the user's terminal. It fails with the program's exit status. */
export async function runProgram(program: Program, options: ForkOptions, context: TaskContext): Promise<void> {
  return (await import('./process.ts')).runToEnd(program, options, context);
}

/**
 * Starts a program as the options say, by default with its output logged, and leaves it to the caller to stop it. If
 * tsbt ends first, even by being killed, the program and all that it started are stopped.
 */
export async function startProgram(
  program: Program,
  options: ForkOptions,
  context: TaskContext,
  more: StartProgramOptions = {},
): Promise<StartedProgram> {
  return (await import('./process.ts')).start(program, options, context, more);
}

/** The body of a default, which is no work and must not be reported as any. */
const gives =
  <T>(value: T) =>
  (_: unknown, { report }: TaskContext): T => {
    report({ status: 'fresh' });
    return value;
  };
const looks = { tags: { all: 0 }, readOnly: true };

/** The keys that say how programs and tests are started. */
export const ForkPlugin = definePlugin({
  name: 'fork',
  description: 'Says how programs are started: their variables, options, folder, input and output.',
  trigger: 'allRequirements',
  globalSettings: [
    envVars.from({}, gives({}), looks),
    nodeOptions.from({}, gives([]), looks),
    envFiles.set([]),
    workingDirectory.set('.'),
    connectInput.set(false),
    outputStrategy.set(undefined),
  ],
});
