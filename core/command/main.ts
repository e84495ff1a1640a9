import { blame, BuildError } from '../error/build-error.ts';
import { describeError } from '../error/error-text.ts';
import { userPosition } from '../error/position.ts';
import { childController, processHostWith } from '../host/host.ts';
import { formatLog } from '../host/log.ts';
import { disposeResidents } from '../host/resident.ts';
import { StandardStreams } from '../host/standard-streams.ts';
import { runCommandLine } from './command-line.ts';

/**
 * Keeps users' code from ending the process, which would leave children running and the build half done. `stop` is told
 * of each call of `process.exit` and each exception that nothing caught. The result is the real `process.exit`.
 */
export function guardProcess(stop: (error: BuildError) => void): (exitCode: number) => never {
  const exit = process.exit.bind(process);
  const refused = new WeakSet<Error>();
  process.on('uncaughtException', (error) => refused.has(error) || stop(blame('Nothing caught this error', error)));
  process.exit = (code) => {
    const error = new BuildError(`The build's code called process.exit(${code ?? ''}).`, {
      position: userPosition(new Error()),
      hint: 'To fail a task, throw an error.',
      // The commands have not all been run, so even 0 is no success.
      exitCode: Number(code) || 1,
    });
    refused.add(error);
    stop(error);
    throw error;
  };
  return exit;
}

/** Runs a command line with this process as its host, and exits, whatever users' code has left running. */
export async function runInThisProcess(args: readonly string[], run = runCommandLine): Promise<never> {
  const streams = new StandardStreams();
  const base = processHostWith(streams);
  const controller = childController(base.signal);
  const stop = (error: BuildError): void => {
    if (!controller.signal.aborted) return controller.abort(error);
    if (!base.signal.aborted)
      base.stderr.write(`${formatLog('error', describeError(error, base.cwd).join('\n'), false)}\n`);
  };
  const exit = guardProcess(stop);
  // With nothing left to wait for, Node.js would otherwise exit as if all were well.
  process.once('beforeExit', () =>
    stop(new BuildError('A task or command is waiting for a promise that never settles.')),
  );
  const host = Object.create(base, { signal: { value: controller.signal } });
  const exitCode = await run(args, host, { startedAt: 0 });
  await disposeResidents();
  return exit(await streams.finish(exitCode));
}
