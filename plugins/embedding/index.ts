import { runCommandLine, runInThisProcess, type Plugin } from 'tsbt';
import type { OpenBuild, OpenBuildOptions } from './open-build.ts';

export type { OpenBuild, OpenBuildOptions } from './open-build.ts';

/**
 * Loads the build that holds a folder, for a program of your own, or throws a `LoadError`. It installs no signal
 * handlers and never exits. Call `close` when you are done, or the compiler keeps the process alive.
 */
export async function openBuild(folder: string, options: OpenBuildOptions = {}): Promise<OpenBuild> {
  return (await import('./open-build.ts')).open(folder, options);
}

/**
 * Makes this process a command-line application: tsbt's command loop, on the build in the current folder, with the
 * commands, keys and options of `plugins` added. It handles Ctrl-C, reports errors, and exits with tsbt's statuses.
 */
export function runApplication(plugins: readonly Plugin[], args = process.argv.slice(2)): Promise<never> {
  return runInThisProcess(args, (_, host, start) => runCommandLine(args, host, { ...start, plugins }));
}
