import { once } from 'node:events';
import { createReadStream, createWriteStream, existsSync, lstatSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { PassThrough, Readable, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { BuildError, childController, isRecord, quoteWord, showPath, startChild, toError } from 'tsbt';
import { withPackageBinaries, type TaskContext } from 'tsbt';
import type { PipelineSource, Step } from './pipeline.ts';

/** A program that ended with a status other than 0. */
interface Failure {
  readonly line: string;
  readonly status: number;
}

/** Where a step runs. It writes to `output` and leaves that open. An output that is destroyed has lost its reader. */
interface Site {
  readonly context: TaskContext;
  readonly signal: AbortSignal;
  readonly input: Readable | undefined;
  readonly output: Writable;
}

/** How long to wait for more output after an exit: a daemon that the program left behind may hold the pipes for ever. */
const drainMs = 1000;

const linesOf = (input: Readable): ReturnType<typeof createInterface> =>
  createInterface({ input, crlfDelay: Infinity });
const reasonOf = (error: unknown): string =>
  isRecord(error) && typeof error['code'] === 'string' ? error['code'] : toError(toError(error).cause ?? error).message;

/** Copies a stream to an output. If it has more to give when that has lost its reader, it is closed, and `onCut` is told. */
function pour(source: Readable, output: Writable, onCut?: () => void): Promise<void> {
  const cut = (): void => {
    onCut?.();
    source.destroy();
  };
  const stop = (): void => void source.unpipe(output).once('data', cut).resume();
  return new Promise<void>((done, fail) => {
    source.once('close', done).once('error', fail);
    if (output.destroyed) stop();
    else source.pipe(output.once('close', stop), { end: false });
  }).finally(() => {
    source.unpipe(output);
    output.off('close', stop);
  });
}

/** Waits for a dead program's streams to end, for as long as they still give something or are held back by their reader. */
async function drain(streams: readonly Readable[], ended: Promise<unknown>): Promise<void> {
  let isMoving = false;
  for (const stream of streams) stream.on('data', () => (isMoving = true));
  const timer = setInterval(() => {
    if (!isMoving && !streams.some((stream) => stream.isPaused() && !stream.destroyed))
      setImmediate(() => isMoving || streams.forEach((stream) => stream.destroy()));
    isMoving = false;
  }, drainMs);
  await ended.finally(() => clearInterval(timer));
}

async function runProgram(
  { command, args, options }: Step & { type: 'program' },
  site: Site,
): Promise<Failure | undefined> {
  const { context, signal, input, output } = site;
  const cwd = resolve(context.project.directory, options.cwd ?? '.');
  if (!existsSync(cwd)) throw new BuildError(`Cannot run ${command} in ${cwd}: there is no such folder.`);
  const env = withPackageBinaries({ ...context.host.env, ...options.env }, cwd);
  const line = [command, ...args].map(quoteWord).join(' ');
  context.log.debug(`$ ${line}`);
  const errors = options.stderr ?? 'log';
  const child = startChild(command, args, {
    cwd,
    env,
    signal,
    stdio: [input ? 'pipe' : 'ignore', 'pipe', errors === 'ignore' ? 'ignore' : 'pipe'],
  });
  const { stdin, stdout, stderr } = child.process;
  // A program need not read all its input.
  stdin?.on('error', () => {});
  if (stdin && input?.readableEnded) stdin.end();
  else if (stdin) input?.pipe(stdin);
  const logged = new PassThrough();
  let isCut = false;
  // What a program says of a reader that has gone is noise, and so is how it then ends.
  const logging = linesOf(logged).on('line', (text) => isCut || context.log.info(text));
  const streams = [stdout, stderr].filter((stream) => stream !== null);
  const ended = Promise.all(
    streams.map((each) => pour(each, each === stderr && errors === 'log' ? logged : output, () => (isCut = true))),
  );
  // After a cancellation nothing waits for the output.
  ended.catch(() => {});
  try {
    const exit = await child.exit;
    signal.throwIfAborted();
    await drain(streams, ended);
    if (exit.code === 0 || isCut) return undefined;
    if (exit.code === null) throw new BuildError(`${line} was killed by ${exit.signal}.`);
    return { line, status: exit.code };
  } finally {
    if (stdin) input?.unpipe(stdin);
    for (const stream of [stdin, ...streams]) stream?.destroy();
    logged.end();
    await once(logging, 'close');
  }
}

async function open(source: PipelineSource, { context, signal }: Site): Promise<Readable> {
  if (typeof source === 'string') return createReadStream(resolve(context.project.directory, source));
  if (!(source instanceof URL)) return Readable.from([Buffer.from(source.text)]);
  if (source.protocol === 'file:') return createReadStream(fileURLToPath(source));
  if (context.options.has('offline')) throw new BuildError('tsbt is offline');
  const response = await fetch(source, { signal });
  if (!response.ok) throw new BuildError(`the server answered ${response.status}`);
  return Readable.from(response.body ?? []);
}

async function runCat(sources: readonly PipelineSource[], site: Site): Promise<undefined> {
  for (const source of sources) {
    try {
      await pour(await open(source, site), site.output);
    } catch (error) {
      site.signal.throwIfAborted();
      // The rest of a URL may hold a token.
      const name = source instanceof URL ? `${source.protocol}//${source.host}${source.pathname}` : String(source);
      throw new BuildError(`Cannot read ${name} (${reasonOf(error)}).`, { cause: error });
    }
  }
  return undefined;
}

/** Runs two things side by side. If one throws, the other is stopped and waited for. */
async function together<A, B>(
  signal: AbortSignal,
  first: (signal: AbortSignal) => Promise<A>,
  second: (signal: AbortSignal) => Promise<B>,
): Promise<[A, B]> {
  const controller = childController(signal);
  const both = [first(controller.signal), second(controller.signal)] as const;
  try {
    return await Promise.all(both);
  } catch (error) {
    controller.abort(toError(error));
    await Promise.allSettled(both);
    throw error;
  } finally {
    controller.release();
  }
}

async function runPipe(first: Step, second: Step, site: Site): Promise<Failure | undefined> {
  const between = new PassThrough();
  const [before, after] = await together(
    site.signal,
    (signal) => run(first, { ...site, signal, output: between }).then((failure) => (between.end(), failure)),
    (signal) => run(second, { ...site, signal, input: between }).finally(() => between.destroy()),
  );
  return after ?? before;
}

async function runInto({ step, file, appends }: Step & { type: 'file' }, site: Site): Promise<Failure | undefined> {
  const { project, host } = site.context;
  const path = resolve(project.directory, file);
  const cannot = (error: unknown): never => {
    throw new BuildError(`Cannot write ${showPath(path, host.cwd)} (${reasonOf(error)}).`, { cause: error });
  };
  let draft = path;
  let mode: number | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true });
    const present = lstatSync(path, { throwIfNoEntry: false });
    // A device or a link must stay what it is.
    if (!appends && present?.isFile() !== false)
      [draft, mode] = [`${path}.${Math.random().toString(36).slice(2)}.tmp`, present?.mode];
  } catch (error) {
    cannot(error);
  }
  const output = new PassThrough();
  try {
    const [failure] = await together(
      site.signal,
      (signal) => run(step, { ...site, signal, output }).finally(() => output.end()),
      () => pipeline(output, createWriteStream(draft, { flags: appends ? 'a' : 'w', mode })).catch(cannot),
    );
    if (draft !== path) renameSync(draft, path);
    return failure;
  } finally {
    if (draft !== path) rmSync(draft, { force: true });
  }
}

async function run(step: Step, site: Site): Promise<Failure | undefined> {
  site.signal.throwIfAborted();
  switch (step.type) {
    case 'program':
      return runProgram(step, site);
    case 'cat':
      return runCat(step.sources, site);
    case 'pipe':
      return runPipe(step.first, step.second, site);
    case 'and':
      return (await run(step.first, site)) ?? run(step.second, site);
    case 'or':
      return (await run(step.first, site)) && run(step.second, site);
    case 'file':
      return runInto(step, site);
  }
}

function start(
  step: Step,
  context: TaskContext,
  signal?: AbortSignal,
): { output: Readable; ended: Promise<Failure | undefined> } {
  if (!isRecord(context) || !context.project) {
    throw new BuildError("A pipeline is run with the task's context.", {
      hint: 'That is the second argument of a body.',
    });
  }
  const output = new PassThrough();
  const ended = run(step, { context, signal: signal ?? context.signal, input: undefined, output }).finally(() =>
    output.end(),
  );
  // The caller reads the output first.
  ended.catch(() => {});
  return { output, ended };
}

function check(failure: Failure | undefined): void {
  if (failure) throw new BuildError(`${failure.line} exited with status ${failure.status}.`);
}

/** Runs a pipeline, logs its output and gives its status. */
export async function runLogged(step: Step, context: TaskContext, allowsFailure: boolean): Promise<number> {
  const { output, ended } = start(step, context);
  for await (const line of linesOf(output)) context.log.info(line);
  const failure = await ended;
  if (!allowsFailure) check(failure);
  return failure?.status ?? 0;
}

/** Runs a pipeline and gives its output. */
export async function capture(step: Step, context: TaskContext): Promise<Buffer> {
  const { output, ended } = start(step, context);
  const chunks = await output.toArray();
  check(await ended);
  return Buffer.concat(chunks);
}

/** Runs a pipeline for as long as its lines are read. */
export async function* lines(step: Step, context: TaskContext): AsyncGenerator<string, void> {
  const controller = childController(context.signal);
  const { output, ended } = start(step, context, controller.signal);
  try {
    yield* linesOf(output);
    check(await ended);
  } finally {
    controller.abort(new BuildError('Its lines are no longer read.'));
    output.destroy();
    await ended.catch(() => {});
    controller.release();
  }
}
