import { statSync } from 'node:fs';
import { constants } from 'node:os';
import { delimiter, dirname } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { BuildError, isRecord, quoteWord, showPath, startChild, stopProcess } from 'tsbt';
import { knownSecrets, noteEnvFiles, withPackageBinaries, type Environment, type Exit, type TaskContext } from 'tsbt';
import { isWatching, watchConnectInput } from '../watch/index.ts';
import { readEnvironment } from './environment.ts';
import type { ForkOptions } from './options.ts';
import { openSink } from './output.ts';
import type { Program, StartedProgram, StartProgramOptions } from './program.ts';
import type { Background, CommandLine, News, Order } from './protocol.ts';

const keeperProgram = fileURLToPath(new URL('keeper.js', import.meta.url));
/** How long to wait for output after an exit: a daemon that the program left behind may hold the pipes for ever. */
const drainMs = 1000;

const labelOf = ({ label, file }: Program, { host }: TaskContext): string => label ?? showPath(file, host.cwd);

/** A program that starts `node` by name must get the one that it runs on. */
function withNodeFirst(env: Environment, executable: string): Environment {
  if (executable === process.execPath) return env;
  const name = Object.keys(env).find((each) => (delimiter === ';' ? each.toUpperCase() : each) === 'PATH') ?? 'PATH';
  return { ...env, [name]: [dirname(executable), env[name]].filter(Boolean).join(delimiter) };
}

function commandLineOf(program: Program, options: ForkOptions, context: TaskContext): CommandLine {
  const { host, project } = context;
  const { file, node, args = [] } = program;
  const { workingDirectory: cwd } = options;
  if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
    throw new BuildError(`Cannot run ${labelOf(program, context)} in ${cwd}: there is no such folder.`, {
      hint: 'Create it, or change workingDirectory, which is relative to the project.',
    });
  }
  const variables = { ...host.env, INIT_CWD: host.cwd, ...program.env, ...readEnvironment(options, context) };
  const env = withPackageBinaries(withNodeFirst(variables, node?.executable ?? process.execPath), project.directory);
  if (!node) return { command: file, args, cwd, env };
  return { command: node.executable, args: [...node.options, ...options.nodeOptions, file, ...args], cwd, env };
}

function backgroundOf(log: string, { state, project }: TaskContext): Background {
  // The program outlives this command, and may load a `.env` file by itself.
  noteEnvFiles(state, project);
  return { log, secrets: knownSecrets(state.invocation) };
}

/** See `startProgram`. */
export async function start(
  program: Program,
  options: ForkOptions,
  context: TaskContext,
  { onOutput, backgroundLog }: StartProgramOptions,
): Promise<StartedProgram> {
  const { host, log, state, signal } = context;
  const line = commandLineOf(program, options, context);
  const background = backgroundLog === undefined ? undefined : backgroundOf(backgroundLog, context);
  signal.throwIfAborted();
  const sink = background ? undefined : openSink(options.outputStrategy ?? 'logged', context);
  const takesInput = !background && options.connectInput && (!isWatching(state) || state.get(watchConnectInput));
  const output = background ? 'ignore' : 'pipe';
  log.debug(`$ ${[line.command, ...line.args].map(quoteWord).join(' ')}`);
  const keeper = startChild(process.execPath, [keeperProgram], {
    cwd: dirname(keeperProgram),
    // A debugger or a loader is meant for the program.
    env: { ...host.env, NODE_OPTIONS: undefined },
    stdio: [takesInput ? 'pipe' : 'ignore', output, output, 'ipc'],
  });
  const { process: child } = keeper;
  // An order fails only if the keeper is gone, and its exit says that better.
  const order = (message: Order): void => void child.send(message, () => {});
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]?.setEncoding('utf8').on('data', (text: string) => {
      sink?.write(text, name);
      onOutput?.(text, name);
    });
  }
  if (child.stdin) host.stdin.pipe(child.stdin.on('error', () => {}));

  let pid: number | undefined;
  let last: News | undefined;
  const started = new Promise<void>((done) =>
    child.on('message', (news: News) => {
      last = news;
      if (news.type === 'started') done(void (pid = news.pid));
    }),
  );
  const closed = new Promise((done) => child.once('close', done));
  const end = async (): Promise<Exit> => {
    const own = await keeper.exit;
    await Promise.race([closed, delay(drainMs, undefined, { ref: false })]);
    if (last?.type === 'ended') return last.exit;
    // Something has killed the keeper.
    await stopProcess({ pid }, process.platform !== 'win32', 'SIGTERM');
    return own;
  };
  const exit = end().finally(() => {
    if (child.stdin) host.stdin.unpipe(child.stdin).pause();
    for (const stream of child.stdio) stream?.destroy();
    sink?.end();
  });
  order({ type: 'start', line, background });
  await Promise.race([started, exit]);
  if (pid === undefined || child.pid === undefined) {
    throw new BuildError(`Cannot run ${line.command}: ${last?.type === 'failed' ? last.why : 'its keeper has died'}.`);
  }
  if (background && child.connected) child.disconnect();
  if (background) child.unref();
  const stop = async (how: 'SIGINT' | 'SIGTERM' = 'SIGTERM'): Promise<void> => {
    if (child.connected) order({ type: 'stop', signal: how });
    else child.kill();
    child.ref();
    await exit;
  };
  return { pid, keeperPid: child.pid, exit, stop };
}

async function runCaptured(program: Program, options: ForkOptions, context: TaskContext): Promise<void> {
  const { signal } = context;
  const { exit, stop } = await start(program, options, context, {});
  const cancel = (): void =>
    void stop(isRecord(signal.reason) && signal.reason['signal'] === 'SIGINT' ? 'SIGINT' : 'SIGTERM');
  if (signal.aborted) cancel();
  signal.addEventListener('abort', cancel);
  const { code, signal: killer } = await exit.finally(() => signal.removeEventListener('abort', cancel));
  signal.throwIfAborted();
  if (code === 0) return;
  throw new BuildError(
    `${labelOf(program, context)} ${killer ? `was killed by ${killer}` : `exited with status ${code}`}.`,
    { exitCode: killer ? 128 + constants.signals[killer] : (code ?? 1) },
  );
}

/** See `runProgram`. */
export async function runToEnd(program: Program, options: ForkOptions, context: TaskContext): Promise<void> {
  const { state, host, exec, withTerminal } = context;
  const { outputStrategy = 'inherit', connectInput } = options;
  if (outputStrategy !== 'inherit') {
    const work = (): Promise<void> => runCaptured(program, options, context);
    const hasKeyboard = connectInput && (isWatching(state) ? state.get(watchConnectInput) : host.stdin.isTTY);
    return hasKeyboard ? withTerminal(work) : work();
  }
  const { command, args, cwd, env } = commandLineOf(program, options, context);
  await exec(command, args, { cwd, env, connectInput, interactive: true, label: labelOf(program, context) });
}
