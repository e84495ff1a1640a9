// The installs that come before any build is loaded. Only they need the kernel, so this is imported only for one.
import { mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { BuildError, createLogger, describeError, formatLog, Interrupt, isBuildError, isShown } from '../core/index.ts';
import { Options, requestedLevel } from '../core/index.ts';
import { installTool, installTsbt, type InstallContext } from '../plugins/index.ts';
import type { Pin } from '../plugins/launcher/pin.cts';
import { dependenciesIn } from '../plugins/single-file/header.ts';
import type { Installed, Script } from '../plugins/single-file/protocol.ts';

const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Where a pinned release is to go. */
interface Destination {
  readonly home: string;
  /** The link by which the next command finds it. */
  readonly link: string | undefined;
  readonly args: readonly string[];
}

function placeLink(link: string, folder: string): void {
  const draft = `${link}.${process.pid}.tmp`;
  mkdirSync(dirname(link), { recursive: true });
  rmSync(draft, { force: true });
  symlinkSync(folder, draft, 'junction');
  // Windows cannot rename over a junction.
  if (process.platform === 'win32') rmSync(link, { force: true });
  renameSync(draft, link);
}

/** Does an install with the `.npmrc` in `root`, and the options among `args`. If that fails, it says why and exits. */
async function installOrExit<T>(
  { home, root, args }: { readonly home: string; readonly root: string; readonly args: readonly string[] },
  install: (context: InstallContext) => Promise<T>,
): Promise<T> {
  const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  const options = new Options(own.filter((each) => each.startsWith('--')).map((each) => [each.slice(2), '']));
  const log = createLogger((level, message) => {
    if (isShown(level, requestedLevel(options) ?? 'info'))
      process.stderr.write(`${formatLog(level, message, false)}\n`);
  });
  const controller = new AbortController();
  const interrupt = (signal: (typeof signals)[number]): void => controller.abort(new Interrupt(signal));
  const runInForeground = (): Promise<never> => Promise.reject(new Error('An install takes no terminal.'));
  const host = { env: process.env, home, runInForeground };
  for (const signal of signals) process.on(signal, interrupt);
  try {
    return await install({ host, options, log, signal: controller.signal, root });
  } catch (error) {
    if (controller.signal.aborted) return process.exit(130);
    for (const line of describeError(error, process.cwd())) log.error(line);
    return process.exit(1);
  } finally {
    // What the process goes on with has handlers of its own.
    for (const signal of signals) process.off(signal, interrupt);
  }
}

/** Gives the folder of the pinned release, fetching it if need be. */
export function fetchPinned({ text, base, position }: Pin, { home, link, args }: Destination): Promise<string> {
  return installOrExit({ home, root: base, args }, async (context) => {
    try {
      const folder = await installTsbt(text, base, context);
      if (link !== undefined) placeLink(link, folder);
      return folder;
    } catch (error) {
      const { message, hint } = isBuildError(error) ? error : { message: String(error), hint: undefined };
      const way = 'To go on with the tsbt that you started, set TSBT_LAUNCHER=off.';
      throw new BuildError(message, { position, hint: hint === undefined ? way : `${hint}\n${way}` });
    }
  });
}

/** Installs what a script's header asks for. `args` are the options that came before the script. */
export function installForScript({ file, home }: Script, source: string, args: readonly string[]): Promise<Installed> {
  return installOrExit({ home, root: dirname(file), args }, async (context) => {
    const dependencies = dependenciesIn(source, file);
    const names = Object.keys(dependencies);
    return { names, folder: names.length > 0 ? await installTool(dependencies, context) : undefined };
  });
}
