import { existsSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { quoteWord, relativePath, writeAtomically } from 'tsbt';
import type { TestReads, TestTrace } from '../test/index.ts';
import { allowsCoverage, type Batch } from './job.ts';
import { Listener } from './listener.ts';
import type { Done, RunOrder } from './protocol.ts';
import type { Site } from './sites.ts';
import type { Loaded, VitestProcess } from './vitest-process.ts';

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
  process.hasAskedProgram ||= reads.some(({ startedProgram }) => startedProgram);
  // The threads that loading starts are the bundler's, so they make nothing incomplete.
  const own = reads.map(({ files, absent, listed, projects, startedProgram }) => ({
    ...(startedProgram && { projects: [site.directory, ...(projects ?? [])] }),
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
  return {
    files: batch.flatMap((job) => job.run?.files ?? []),
    workers,
    allowsCoverage: allowsCoverage(batch),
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
    env: JSON.stringify(request.env),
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
    // An alias may lead out of the project and its dependencies.
    const unseen =
      own.length === 0 || done.isUntraced ? { isIncomplete: true, modules: done.transformed.filter(existsSync) } : {};
    return [...own, ...configuration, ...setupReads, ofPlugins, unseen];
  };
  const lacksCoverage = done.wantsCoverage && order?.allowsCoverage === false;
  const isPartial = lacksCoverage || done.mayHideFailure || done.files.length === 0;
  if (lacksCoverage) context.log.info('Coverage is measured only when all of the tests run.');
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
