import { existsSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import {
  BuildError,
  createExec,
  dependenciesOf,
  relativePath,
  showPath,
  toError,
  type Project,
  type TaskContext,
} from 'tsbt';
import { HeldOutput } from '../../toolkit/output/held-output.ts';
import { labelled } from '../../toolkit/output/lines.ts';
import type { TestCommand, TestError, TestFileResult, TestOutcome, TestReads, TestRequest } from '../test/index.ts';
import { readRunnerCall } from './command.ts';
import { reportCoverage } from './coverage.ts';
import { findTests } from './discovery.ts';
import { argumentFor } from './listing.ts';
import type { ReportLine } from './reporter.ts';

const reporter = new URL('./reporter.js', import.meta.url).href;
const manifestPreload = fileURLToPath(new URL('./manifest-preload.cjs', import.meta.url));

/** Lets a number of things run at once. */
class Slots {
  #free: number;
  readonly #waiting: (() => void)[] = [];

  constructor(count: number) {
    this.#free = count;
  }

  async use<T>(work: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((proceed) => this.#waiting.push(proceed));
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}

/** All the projects of one run of tasks share the cores. */
const slotsByRun = new WeakMap<AbortSignal, Slots>();

/** The project's own tsx, else tsbt's. */
function findTsx(directory: string): string {
  try {
    return pathToFileURL(createRequire(join(directory, 'package.json')).resolve('tsx')).href;
  } catch {
    return import.meta.resolve('tsx');
  }
}

/** The options that let Node.js load TypeScript in a project. */
function loaderOptions(cwd: string, project: Project): string[] {
  const manifests = [project, ...dependenciesOf(project).map((part) => part.project)].map(({ directory }) =>
    join(directory, 'package.json'),
  );
  const hasMark = manifests.some((file) => existsSync(file) && readFileSync(file, 'utf8').startsWith('\uFEFF'));
  return [...(hasMark ? ['--require', manifestPreload] : []), '--import', findTsx(cwd)];
}

/** The options under which Node.js runs one file: the script's and the user's, and a loader if no script names the file. */
function optionsFor({ file, command }: FileRun, request: TestRequest, cwd: string, project: Project): string[] {
  const own = readRunnerCall(command?.words.slice(1) ?? []).options;
  const options = [...own, ...request.fork.nodeOptions, ...readRunnerCall(request.arguments).options].filter(
    (option) => !/^--(test$|test-reporter|test-concurrency|tsconfig=)/.test(option),
  );
  const isNamed = command !== undefined && request.directories.length === 0;
  const loaders = [...options, command?.env['NODE_OPTIONS'] ?? ''];
  const hasLoader = loaders.some((option) => /tsx|ts-node|swc|esbuild|jiti|oxc|amaro|tsimp|-types$/.test(option));
  const isTsx = command?.words[0] === 'tsx';
  const needsLoader = isTsx || (!isNamed && !hasLoader && /\.([cm]?ts|[jt]sx)$/.test(file));
  return [
    ...(isTsx || !isNamed ? ['--enable-source-maps'] : []),
    ...(needsLoader ? loaderOptions(cwd, project) : []),
    ...options,
    '--test',
  ];
}

/** An option whose value is a path in `directory`, as it must be written for a process that starts elsewhere. */
function anchored(option: string, directory: string): string {
  const [, name, path = ''] =
    /^(--(?:import|require|(?:experimental-)?loader)(?==\.)|--env-file(?:-if-exists)?)=(.*)$/.exec(option) ?? [];
  if (name === undefined) return option;
  const file = resolve(directory, path);
  return `${name}=${/import|loader/.test(name) ? pathToFileURL(file).href : file}`;
}

function readReport(file: string): ReportLine[] {
  const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
  rmSync(file, { force: true });
  return lines.map((line): ReportLine => JSON.parse(line));
}

/** `fault` says how the process ended, unless that was with status 0. */
function toResult(
  file: string,
  lines: readonly ReportLine[],
  printed: string,
  fault: string | undefined,
): Omit<TestFileResult, 'ms'> {
  const endings = lines.filter((line) => 'status' in line);
  const output = [printed, ...lines.flatMap((line) => ('note' in line ? `${line.note}\n` : []))].join('');
  const tests = endings
    // As for `node --test`, a file that defines no test is one.
    .filter(({ kind, status }) => kind === 'test' || (kind === 'file' && status !== 'failed'))
    .map(({ path, status, ms, errors }) => ({ path, status, ms, errors }));
  const errors: TestError[] = endings
    .filter(({ kind }) => kind !== 'test')
    .flatMap((ending) => ending.errors.map((error) => ({ stack: output, ...error })));
  const isExplained = errors.length > 0 || tests.some(({ status }) => status === 'failed');
  if (fault !== undefined && !isExplained) errors.push({ message: fault, stack: output });
  if (endings.length === 0 && fault === undefined) errors.push({ message: 'Node.js did not run the file.' });
  return { file, tests, errors, output };
}

/** One run of a file. A script may have several, as under two sets of variables. */
interface FileRun {
  readonly file: string;
  readonly command?: TestCommand;
  readonly variant?: string | undefined;
}

async function runFile(
  { file, command, variant }: FileRun,
  request: TestRequest,
  context: TaskContext,
  coverageFolder: string | undefined,
): Promise<TestReads[]> {
  context.signal.throwIfAborted();
  const { fork, print } = request;
  const { host, log, signal, project } = context;
  const cwd = command?.directory ?? project.directory;
  const all = optionsFor({ file, command }, request, cwd, project);
  const options = fork.directory === undefined ? all : all.map((option) => anchored(option, cwd));
  const valuesOf = (name: RegExp): string[] =>
    readRunnerCall(command?.words.slice(1) ?? []).options.flatMap((option) =>
      name.test(option) ? resolve(cwd, option.replace(name, '')) : [],
    );
  // tsx looks for its `tsconfig` from the folder that it starts in.
  const usual = fork.directory === undefined ? [] : [join(cwd, 'tsconfig.json')].filter(existsSync);
  const [tsconfig] = [...valuesOf(/^--tsconfig=/), ...usual];
  const report = join(context.directory, `${crypto.randomUUID()}.jsonl`);
  const trace = request.trace();
  const env = {
    ...request.environment(cwd),
    ...(tsconfig && { TSX_TSCONFIG_PATH: tsconfig }),
    ...command?.env,
    ...fork.env,
    ...trace.env,
    ...(coverageFolder !== undefined && { NODE_V8_COVERAGE: coverageFolder }),
    NODE_TEST_CONTEXT: undefined,
  };
  const reporting = [`--test-reporter=${reporter}`, `--test-reporter-destination=${report}`];
  const path = argumentFor(`./${relativePath(fork.directory ?? cwd, file)}`, fork);
  const held = new HeldOutput();
  const info = (line: string): void => {
    const overflow = held.add(`${line}\n`);
    if (print) print(file, `${line}\n`);
    else if (overflow) log.info(labelled(showPath(file, host.cwd), overflow.trimEnd().split('\n')));
  };
  const exec = createExec({ host, signal, directory: cwd, log: { ...log, info } });
  const startedAt = performance.now();
  const fault = await exec(fork.node.executable, [...trace.nodeOptions, ...options, ...reporting, path], {
    cwd: fork.directory ?? cwd,
    env,
    allowFailure: true,
    label: "The test's process",
  }).then(
    ({ exitCode }) => (exitCode === 0 ? undefined : `The test's process exited with status ${exitCode}.`),
    (error: unknown) => toError(error).message,
  );
  const [reads, lines] = [trace.finish(), readReport(report)];
  context.signal.throwIfAborted();
  for (const line of lines) if ('note' in line) print?.(file, `${line.note}\n`);
  request.report({ ...toResult(file, lines, held.output, fault), variant, ms: performance.now() - startedAt });
  const named = valuesOf(/^--(env-file(-if-exists)?|tsconfig)=/);
  const isSeen = reads.some(({ modules }) => modules?.includes(file));
  return [
    ...reads,
    { files: named.filter(existsSync), absent: named.filter((path) => !existsSync(path)), isIncomplete: !isSeen },
  ];
}

/** Has Node.js's own runner run each file, so that each has a trace and an exit status of its own. */
export async function runTests(request: TestRequest, context: TaskContext): Promise<TestOutcome> {
  const [stray] = readRunnerCall(request.arguments).paths;
  if (stray !== undefined) {
    throw new BuildError(`node:test takes only options after -- and in testOptions, but was given ${stray}.`, {
      hint: 'Patterns go before the --. To choose tests by name, use -- --test-name-pattern=<pattern>.',
    });
  }
  const { signal, options } = context;
  const shared = slotsByRun.get(signal) ?? new Slots(Number(options.value('concurrency') ?? availableParallelism()));
  slotsByRun.set(signal, shared);
  const commands = await findTests(request, context);
  const lines = [...new Set([...commands.values()].flat())].map(({ words }) => words.slice(1));
  const limit = [...lines, request.arguments]
    .flatMap((words) => readRunnerCall(words).options)
    .findLast((each) => each.startsWith('--test-concurrency='));
  const own = new Slots(request.isParallel ? Number(limit?.split('=')[1]) || Infinity : 1);
  const coverageFolder = request.coverage ? join(context.directory, crypto.randomUUID()) : undefined;
  const reads = new Map<string, TestReads[]>();
  // The runs of one file may share what it writes, so they take turns, as in the script.
  const run = async (file: string): Promise<void> => {
    const all = commands.get(file) ?? [];
    const runs = all.map((command, index) => ({
      file,
      command,
      variant: all.length > 1 ? `run ${index + 1}` : undefined,
    }));
    const seen: TestReads[] = [];
    for (const each of runs.length > 0 ? runs : [{ file }])
      seen.push(...(await runFile(each, request, context, coverageFolder)));
    reads.set(file, seen);
  };
  const endings = await Promise.allSettled(request.files.map((file) => own.use(() => shared.use(() => run(file)))));
  try {
    for (const ending of endings) if (ending.status === 'rejected') throw ending.reason;
    if (coverageFolder !== undefined) await reportCoverage(coverageFolder, request, context);
  } finally {
    if (coverageFolder !== undefined) rmSync(coverageFolder, { recursive: true, force: true });
  }
  return { readsOf: (file) => reads.get(file) ?? [{ isIncomplete: true }] };
}
