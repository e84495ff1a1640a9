import { loadBuild, plainLogger, quoteWord, runCommandLine, runInThisProcess } from 'tsbt';
import type { Host, Loader, LoadRequest, StartOptions } from 'tsbt';
import { optimizerOptions } from './optimizer.cts';
import { sessions, type Session } from './sessions.ts';
import type { Site } from './site.cts';
import { Turn } from './turn.ts';

/** What an invocation that takes turns needs besides its arguments and host. */
export interface TurnOptions extends StartOptions {
  readonly site: Site;
  readonly level: number;
  readonly clientPid: number;
  readonly onTake?: (turn: Turn) => void;
  readonly runIdle?: Session['runIdle'];
  readonly shutDown?: () => void;
  readonly retire?: () => void;
}

/** Others see this, and arguments may hold secrets. */
function labelOf(args: readonly string[]): string {
  const first = args.findIndex((argument) => !argument.startsWith('-'));
  const rest = first < 0 ? [] : args.slice(first);
  const option = rest.findIndex((argument) => argument.startsWith('-'));
  return ['tsbt', ...rest.slice(0, option < 0 ? 3 : Math.min(option, 3)).map(quoteWord)]
    .join(' ')
    .replace(/\/\/\S*@/g, '//')
    .slice(0, 80);
}

/** `runCommandLine`, in turn with the other invocations on the build. */
export async function runInTurn(args: readonly string[], base: Host, options: TurnOptions): Promise<number> {
  const { site, level, clientPid, shutDown, retire, startedAt, load = loadBuild, runIdle = base.whileIdle } = options;
  let lastRequest: LoadRequest | undefined;
  const turn: Turn = new Turn({
    site,
    level,
    clientPid,
    label: labelOf(args),
    onTake: () => options.onTake?.(turn),
    report: (level, message) => lastRequest && plainLogger(base, lastRequest.options)[level](message),
  });
  const whileIdle: Host['whileIdle'] = (wait) => turn.whileIdle(() => runIdle(wait));
  const host: Host = Object.create(base, { whileIdle: { value: whileIdle } });
  sessions.set(host, { turn, runIdle, shutDown, retire });
  const loadInTurn: Loader = async (request) => {
    lastRequest = request;
    await turn.take(request.signal);
    return load(request);
  };
  try {
    return await runCommandLine(args, host, { startedAt, load: loadInTurn });
  } finally {
    turn.end();
  }
}

/** Runs a command line in this process, and exits. With no site, it takes no turns. */
export function runWithoutServer(args: readonly string[], site: Site | undefined, level: number): Promise<never> {
  if (!site) return runInThisProcess(args);
  for (const option of optimizerOptions) process.getBuiltinModule('node:v8').setFlagsFromString(option);
  return runInThisProcess(args, (_, host, start) =>
    runInTurn(args, host, { ...start, site, level, clientPid: process.pid }),
  );
}
