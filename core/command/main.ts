import { blame, BuildError } from '../error/build-error.ts';
import { describeError } from '../error/error-text.ts';
import { childController, processHost } from '../host/host.ts';
import { formatLog } from '../host/log.ts';
import { disposeResidents } from '../host/resident.ts';
import { runCommandLine } from './command-line.ts';

/** Runs a command line with this process as its host, and exits, whatever users' code has left running. */
export async function runInThisProcess(args: readonly string[]): Promise<never> {
  const base = processHost();
  const controller = childController(base.signal);
  const stop = (error: BuildError): void => {
    if (!controller.signal.aborted) return controller.abort(error);
    if (!base.signal.aborted)
      base.stderr.write(`${formatLog('error', describeError(error, base.cwd).join('\n'), false)}\n`);
  };
  process.on('uncaughtException', (error) => stop(blame('Nothing caught this error', error)));
  // With nothing left to wait for, Node.js would otherwise exit as if all were well.
  process.once('beforeExit', () =>
    stop(new BuildError('A task or command is waiting for a promise that never settles.')),
  );
  const host = Object.create(base, { signal: { value: controller.signal } });
  const exitCode = await runCommandLine(args, host, { startedAt: 0 });
  await disposeResidents();
  await Promise.all([base.stdout, base.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  return process.exit(exitCode);
}
