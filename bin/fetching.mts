import { mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { BuildError, createLogger, describeError, formatLog, Interrupt, isBuildError, isShown } from '../core/index.ts';
import { Options, requestedLevel } from '../core/index.ts';
import { installTsbt } from '../plugins/index.ts';
import type { Pin } from '../plugins/launcher/pin.cts';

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

/** Gives the folder of the pinned release, fetching it if need be. If that fails, it says why and exits. */
export async function fetchPinned({ text, base, position }: Pin, { home, link, args }: Destination): Promise<string> {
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
    const folder = await installTsbt(text, base, { host, options, log, signal: controller.signal, root: base });
    if (link !== undefined) placeLink(link, folder);
    return folder;
  } catch (error) {
    if (controller.signal.aborted) return process.exit(130);
    const { message, hint } = isBuildError(error) ? error : { message: String(error), hint: undefined };
    const way = 'To go on with the tsbt that you started, set TSBT_LAUNCHER=off.';
    const failure = new BuildError(message, { position, hint: hint === undefined ? way : `${hint}\n${way}` });
    for (const line of describeError(failure, process.cwd())) log.error(line);
    return process.exit(1);
  } finally {
    // The copy that takes over has handlers of its own.
    for (const signal of signals) process.off(signal, interrupt);
  }
}
