// A script's first run: the only one that needs the kernel.
import { dirname } from 'node:path';
import {
  createLogger,
  describeError,
  formatLog,
  Interrupt,
  isBuildError,
  isShown,
  Options,
  requestedLevel,
} from 'tsbt';
import { installTool } from '../workspace/index.ts';
import { dependenciesIn } from './header.ts';
import type { Installed, Script } from './protocol.ts';

const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Installs what a script's header asks for. If that fails, it says why and exits. */
export async function installFor({ file, home, flags }: Script, source: string): Promise<Installed> {
  const options = new Options(flags.map((flag) => [flag.slice(2), '']));
  const log = createLogger((level, message) => {
    if (isShown(level, requestedLevel(options) ?? 'info'))
      process.stderr.write(`${formatLog(level, message, false)}\n`);
  });
  const controller = new AbortController();
  const interrupt = (signal: (typeof signals)[number]): void => controller.abort(new Interrupt(signal));
  const runInForeground = (): Promise<never> => Promise.reject(new Error('An install takes no terminal.'));
  const context = {
    host: { env: process.env, home, runInForeground },
    options,
    log,
    signal: controller.signal,
    root: dirname(file),
  };
  for (const signal of signals) process.on(signal, interrupt);
  try {
    const dependencies = dependenciesIn(source, file);
    const names = Object.keys(dependencies);
    return { names, folder: names.length > 0 ? await installTool(dependencies, context) : undefined };
  } catch (error) {
    for (const text of describeError(error, process.cwd())) log.error(text);
    return process.exit(isBuildError(error) ? error.exitCode : 1);
  } finally {
    // From here on, the process is the script's.
    for (const signal of signals) process.off(signal, interrupt);
  }
}
