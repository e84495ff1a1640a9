import { isBuildError, toError } from '../error/build-error.ts';
import { describeError } from '../error/error-text.ts';
import type { Host } from '../host/host.ts';
import { installation } from '../host/installation.ts';
import { plainLogger } from '../host/log.ts';
import { Options } from '../host/options.ts';
import type { Build } from '../load/build.ts';
import { loadBareBuild, loadBuild, type Loader } from '../load/load.ts';
import type { Plugin } from '../plugin/plugin.ts';
import { earlyOptions, readArguments } from './arguments.ts';
import { commandsOf } from './resolution.ts';
import { exitCodeOf, State } from './state.ts';

/** How an invocation gets its build. */
export interface StartOptions {
  /** In place of `loadBuild`, as a server that keeps builds loaded would. */
  readonly load?: Loader;
  /** Plugins to add to the build's own. */
  readonly plugins?: readonly Plugin[] | undefined;
  /** When the invocation began, on the clock of `performance.now()`. */
  readonly startedAt?: number;
}

interface Loaded {
  readonly build: Build;
  readonly loadError: Error | undefined;
}

async function tryToLoad(start: StartOptions, host: Host, options: Options, firstWord?: string): Promise<Loaded> {
  const { load = loadBuild, plugins } = start;
  const request = { host, options, signal: host.signal, firstWord, plugins };
  try {
    return { build: await load(request), loadError: undefined };
  } catch (error) {
    if (isBuildError(error) && error.category === 'interrupt') throw error;
    return { build: await loadBareBuild(request), loadError: toError(error) };
  }
}

function firstState(loaded: Loaded, host: Host, options: Options, start: StartOptions): State {
  const { load = loadBuild, plugins, startedAt = performance.now() } = start;
  return new State({
    ...loaded,
    invocation: { host, options, startedAt },
    host,
    load: (request) => load({ ...request, plugins }),
    project: loaded.build.projectAt(host.cwd) ?? loaded.build.rootProject,
    options,
    signal: host.signal,
    remaining: [],
    commands: [],
    hiddenCommands: [],
    autoReload: true,
    onFailure: undefined,
    exitCode: undefined,
    attributes: new Map(),
    recorder: undefined,
  });
}

/**
 * Loads the build in the host's folder and gives its first state, for a program that runs commands itself. A build that
 * cannot be loaded shows in `loadError`. When done, call `close` on the last state, and `disposeResidents`.
 */
export async function openState(host: Host, options = new Options(), start: StartOptions = {}): Promise<State> {
  return firstState(await tryToLoad(start, host, options), host, options, start).open();
}

async function runLines(first: State, lines: readonly string[]): Promise<number> {
  let state = first;
  let exitCode = 0;
  try {
    // What `onLoad` prepends runs first.
    const unopened = state.with({ remaining: lines });
    state = await unopened.open().catch((error: unknown) => {
      if (state.signal.aborted) throw error;
      // `help`, `shutdown` and the shell must work although a file that is run at the start has a mistake.
      return unopened.withLoadError(error);
    });
    ({ state, exitCode } = await state.with({ remaining: [] }).attempt(...state.remaining));
    state = await state.close();
  } catch (error) {
    state.logError(error);
    exitCode ||= exitCodeOf(error);
  }
  await state.build.hooks.afterInvocation.promise(state, exitCode);
  return exitCode;
}

/** Does what `tsbt` does with these arguments, and gives the exit status. It throws nothing. */
export async function runCommandLine(args: readonly string[], host: Host, start: StartOptions = {}): Promise<number> {
  const early = earlyOptions(args);
  const printVersion = (): number => {
    host.stdout.write(`${installation.version}\n`);
    return 0;
  };
  const firstWord = args.find((argument) => !argument.startsWith('-'));
  if (early.has('version') && firstWord === undefined) return printVersion();
  const timed = { startedAt: performance.now(), ...start };
  let loadError: Error | undefined;
  try {
    const wantsHelp = early.has('help') && firstWord === undefined;
    const loaded = await tryToLoad(start, host, early, wantsHelp ? 'help' : firstWord?.split(' ')[0]);
    ({ loadError } = loaded);
    const { options, lines } = readArguments(firstState(loaded, host, early, timed), args);
    loadError = undefined;
    if (options.has('version')) return printVersion();
    const state = firstState(loaded, host, options, timed);
    if (options.has('help')) return await runLines(state, [`help ${lines[0]?.split(' ')[0] ?? ''}`]);
    return await runLines(state, lines.length > 0 ? lines : [commandsOf(state).has('shell') ? 'shell' : 'help']);
  } catch (thrown) {
    // An option may be unknown only because the plugin that has it could not be loaded.
    const error = loadError ?? thrown;
    for (const text of describeError(error, host.cwd, early.has('debug'))) plainLogger(host, early).error(text);
    return exitCodeOf(error);
  }
}
