import { existsSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { quoteWord, relativePath, writeAtomically, type TaskContext } from 'tsbt';
import type {
  TestError,
  TestFileResult,
  TestOutcome,
  TestReads,
  TestRequest,
  TestSetup,
  TestTrace,
} from '../test/index.ts';
import type { Done, Reply, RunOrder } from './protocol.ts';
import type { Site } from './sites.ts';
import type { Launch, Loaded, VitestProcess } from './vitest-process.ts';

/** What one project asks of one site. */
export interface Job {
  readonly launch: Launch;
  readonly site: Site;
  readonly setup: TestSetup;
  readonly context: TaskContext;
  /** With none, the site's files are only listed. */
  readonly run?: {
    readonly request: TestRequest;
    readonly files: readonly string[];
    /** The folders of all the projects that have files at the site. */
    readonly owners: ReadonlySet<string>;
  };
  resolve(answer: JobAnswer): void;
  reject(error: unknown): void;
}

/** What a job gets back. */
export interface JobAnswer {
  /** All of the site's test files. */
  readonly files: readonly string[];
  /** What the site's configuration depends on. */
  readonly configuration: readonly TestReads[];
  readonly outcome: TestOutcome;
}

/** Jobs for one site, from one run of tasks, that go to Vitest as one request. */
export type Batch = readonly [Job, ...Job[]];

/** Vite reads these to name a cache. What is installed is accounted for by project instead. */
const lockfile = /(package-lock\.json|npm-shrinkwrap\.json|pnpm-lock\.yaml|yarn\.lock|bun\.lockb?)$/;

/** What a site's configuration depends on, from what loading it read. */
function configurationOf(process: VitestProcess, site: Site, reads: readonly TestReads[], done: Done): TestReads[] {
  const configFiles = new Set(done.configFiles);
  const relevant = (paths: readonly string[] = []): string[] => paths.filter((path) => !lockfile.test(path));
  for (const module of reads.flatMap(({ modules = [] }) => modules)) {
    if (!configFiles.has(module)) process.nativeModules.add(module);
  }
  for (const file of reads.flatMap(({ installed = [] }) => installed)) process.installedFiles.add(file);
  // The threads and programs that loading starts are the bundler's, so they make nothing incomplete.
  const own = reads.map(({ files, absent, listed }) => ({
    files: relevant(files),
    absent: relevant(absent),
    // Vitest 2 and 3 list their folder in search of a workspace file, which is accounted for by name.
    listed: listed?.filter((folder) => folder !== site.directory),
  }));
  return [...own, { modules: [...configFiles, ...process.nativeModules], installed: [...process.installedFiles] }];
}

/** The files that plugins took into modules, from what the process read during a run. The rest is Vite's own work. */
function readByPlugins(reads: readonly TestReads[], done: Done): string[] {
  const transformed = new Set(done.transformed);
  const isVites = (path: string): boolean =>
    transformed.has(path) ||
    lockfile.test(path) ||
    /(\.[cm]?[jt]sx?|\.map|[\\/](package|tsconfig[\w.-]*)\.json)$/.test(path);
  return reads
    .flatMap(({ files = [] }) => files)
    .filter((path) => !isVites(path) && statSync(path, { throwIfNoEntry: false })?.isFile());
}

/** Passes a process's replies to the jobs that they are about. */
class Listener {
  readonly #batch: Batch;
  readonly #jobs = new Map<string, Job>();
  readonly #ended = new Set<string>();
  readonly #failed = new Set<Job>();
  #partial = '';

  constructor(batch: Batch) {
    this.#batch = batch;
    for (const job of batch) for (const file of job.run?.files ?? []) this.#jobs.set(file, job);
  }

  hear(reply: Reply): void {
    if (reply.type === 'file') this.#report(reply.result);
    if (reply.type === 'print') this.#jobs.get(reply.file)?.run?.request.print?.(reply.file, reply.text);
    if (reply.type !== 'output') return;
    const lines = (this.#partial + reply.text).split(/\r?\n/);
    this.#partial = lines.pop() ?? '';
    if (lines.some((line) => line.trim())) this.#batch[0].context.log.info(lines.join('\n'));
  }

  flush(): void {
    this.hear({ type: 'output', text: '\n' });
  }

  #report(result: TestFileResult): void {
    const job = this.#jobs.get(result.file);
    if (!job) return;
    job.run?.request.report(result);
    this.#ended.add(result.file);
    if (result.errors.length > 0 || result.tests.some(({ status }) => status === 'failed')) this.#failed.add(job);
    // The task's failure is what stops the others, so it cannot wait for them.
    if (job.context.options.has('fail-fast') && this.#failed.has(job) && this.#hasEnded(job)) {
      job.resolve({ files: [], configuration: [], outcome: {} });
    }
  }

  #hasEnded(job: Job): boolean {
    return job.run?.files.every((file) => this.#ended.has(file)) ?? true;
  }

  /** The errors that are a job's. One that names no file is that of a worker that died, if any did, and else everyone's. */
  errorsOf(job: Job, errors: Done['errors']): TestError[] {
    const isSuspect = !this.#hasEnded(job) || this.#batch.every((each) => this.#hasEnded(each));
    return errors.filter(({ file = '' }) => (this.#jobs.has(file) ? this.#jobs.get(file) === job : isSuspect));
  }
}

/** Writes the folders that a shared site's files are to run in, each with its variables, for the workers to read. */
function writeFolders(batch: Batch): string {
  const file = join(tmpdir(), `tsbt-folders-${crypto.randomUUID()}.json`);
  const entries = batch.map(({ setup, context: { project } }) => [
    project.directory,
    // The workers have the build's own variables already, and those may be secrets.
    Object.fromEntries(
      Object.entries(setup.environment(project.directory)).filter(
        ([name]) => /^path$/i.test(name) || !(name in setup.fork.env),
      ),
    ),
  ]);
  writeAtomically(file, JSON.stringify(Object.fromEntries(entries)));
  return file;
}

function orderFor(
  batch: Batch,
  workers: number,
  setupTrace: TestTrace,
  pluginTrace: TestTrace,
  trace: TestTrace,
): RunOrder {
  const [{ run, site }] = batch;
  const given = run?.request.typedArguments ?? [];
  const folders = batch.map(({ context }) => context.project.directory);
  const isWhole =
    batch.every((job) => job.run?.request.isComplete) &&
    [...(run?.owners ?? [])].every((owner) => folders.includes(owner));
  return {
    files: batch.flatMap((job) => job.run?.files ?? []),
    workers,
    // A threshold means nothing for a part of the tests.
    allowsCoverage:
      run?.request.coverage || (given.length > 0 ? given.some((word) => word.startsWith('--coverage')) : isWhole),
    printing: batch.flatMap((job) => (job.run?.request.print ? job.run.files : [])),
    keepsReporters: given.some((word) => word.startsWith('--reporter')),
    setupTraceEnv: setupTrace.env,
    pluginTraceEnv: site.isConfigured ? pluginTrace.env : {},
    nodeOptions: [...trace.nodeOptions, ...(site.nodeOptions ?? [])],
    cwd: site.cwd,
    env: { ...trace.env, ...(site.isShared && { TSBT_TEST_FOLDERS: writeFolders(batch) }) },
  };
}

/** Each test file's share of a trace: what the processes that ran it read. */
function readsByFile(traces: readonly TestReads[], files: readonly string[]): Map<string, TestReads[]> {
  const byFile = new Map(files.map((file): [string, TestReads[]] => [file, []]));
  for (const reads of traces) for (const module of new Set(reads.modules)) byFile.get(module)?.push(reads);
  return byFile;
}

/** Has a process serve a batch, and settles its jobs. It says whether the process can serve another. */
export async function serveBatch(
  process: VitestProcess,
  batch: Batch,
  edited: readonly string[],
  workers: number,
): Promise<boolean> {
  const [{ site, setup, run, context }] = batch;
  const since = Date.now();
  const key = JSON.stringify(site);
  const [loadTrace, setupTrace, pluginTrace, workerTrace] = [
    setup.trace(),
    setup.trace(),
    setup.trace(),
    setup.trace(),
  ];
  const order = run && orderFor(batch, workers, setupTrace, pluginTrace, workerTrace);
  for (const job of batch.filter((each) => each.run)) {
    const folder = site.isShared ? job.context.project.directory : site.directory;
    const files = job.run?.files.map((file) => relativePath(folder, file)) ?? [];
    job.context.log.debug(`$ ${['vitest', 'run', ...site.args, ...files].map(quoteWord).join(' ')}`);
  }
  const listener = new Listener(batch);
  const folders = batch.map((job) => job.context.project.directory);
  const request = {
    site,
    folders,
    env: setup.environment(site.directory),
    traceEnv: loadTrace.env,
    edited,
    run: order,
  };
  const [ending] = await Promise.allSettled([process.ask(request, (reply) => listener.hear(reply))]);
  listener.flush();
  const foldersFile = order?.env['TSBT_TEST_FOLDERS'];
  if (foldersFile !== undefined) rmSync(foldersFile, { force: true });
  const [loadReads, setupReads, traces] = [loadTrace.finish(), setupTrace.finish(), workerTrace.finish()];
  const pluginReads = pluginTrace.finish();
  if (ending.status === 'rejected') throw ending.reason;
  const done = ending.value;

  const known = loadReads.length > 0 ? undefined : process.loaded.get(key);
  const loaded: Loaded = known ?? {
    configuration: configurationOf(process, site, loadReads, done),
    modules: new Set<string>(),
    pluginFiles: new Set<string>(),
  };
  const { configuration } = loaded;
  process.loaded.set(key, loaded);
  for (const file of readByPlugins(pluginReads, done)) loaded.pluginFiles.add(file);
  const ofPlugins = { files: [...loaded.pluginFiles] };
  const byFile = readsByFile(traces, order?.files ?? []);
  const readsOf = (file: string): TestReads[] => {
    const own = byFile.get(file) ?? [];
    return [...own, ...configuration, ...setupReads, ofPlugins, { isIncomplete: own.length === 0 || done.isUntraced }];
  };
  const isPartial = done.wantsCoverage && order?.allowsCoverage === false;
  if (isPartial) context.log.info('Coverage is measured only when all of the tests run.');
  // A project's own files count anyway, but a threshold at the root is about the other members' too.
  const isAlone = site.directory === context.project.directory && context.project.aggregates.length === 0;
  const reads = done.wantsCoverage && !isAlone ? [{ projects: [site.directory] }] : [];
  for (const job of batch) {
    const errors = listener.errorsOf(job, done.errors);
    job.resolve({ files: done.files, configuration, outcome: { errors, readsOf, reads, isPartial } });
  }
  if (done.isSpent) return false;
  if (!known) loaded.configurationState = setup.snapshot(configuration, since);
  const isNew = (file: string): boolean => !loaded.modules.has(file) && existsSync(file);
  for (const file of done.transformed.filter(isNew)) loaded.modules.add(file);
  if (run || edited.length > 0)
    loaded.moduleState = setup.snapshot([{ modules: [...loaded.modules] }, ofPlugins], since);
  return true;
}
