// The main module of a Jest process. Its argument is the folder of the `jest` package.
import { createRequire } from 'node:module';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Configs, GlobalConfig, JestModules, ProjectConfig } from './api.ts';
import type { Part } from './preload.cts';
import type { Reply, Request, RunOrder } from './protocol.ts';

const reporter = fileURLToPath(new URL('./reporter.js', import.meta.url));
/** Reporters that show on the terminal what tsbt shows itself. */
const terminalReporters = /^(default|agent|summary|github-actions)$/;

const send = (reply: Reply): Promise<unknown> => new Promise((sent) => process.send?.(reply, sent));
const enter = (part: Part): void => void (process.env['TSBT_TRACE_PART'] = part);

function runOptions(
  config: GlobalConfig,
  { files, args, workers, coverage, coverageFolder }: RunOrder,
): Partial<GlobalConfig> {
  const isAsked = args.some((word) => /^--(reporters|verbose)\b/.test(word));
  const given = config.reporters ?? [['default', {}]];
  return {
    runTestsByPath: true,
    nonFlagArgs: files,
    // A verbose run prints past the buffer from which a file's output comes.
    ...(!isAsked && { verbose: false }),
    reporters: [[reporter, {}], ...given.filter(([name]) => isAsked || !terminalReporters.test(name))],
    maxWorkers: Math.min(config.maxWorkers, workers ?? Infinity),
    collectCoverage: coverage === 'always' || (coverage === 'allowed' && config.collectCoverage),
    coverageDirectory: join(config.coverageDirectory, coverageFolder),
  };
}

/** Has the innermost of Jest's projects around each of some folders find the tests there. */
function widen(configs: readonly ProjectConfig[], folders: readonly string[]): ProjectConfig[] {
  const innermostFirst = [...configs].sort((a, b) => b.rootDir.length - a.rootDir.length);
  const takerOf = (folder: string): unknown =>
    innermostFirst.find(({ rootDir }) => (folder + sep).startsWith(rootDir + sep)) ?? configs[0];
  const finding = {
    testMatch: [],
    testRegex: ['\\.(test|spec)\\.[cm]?[jt]sx?$'],
    testPathIgnorePatterns: ['/node_modules/'],
  };
  return configs.map((config) => {
    const taken = folders.filter((folder) => takerOf(folder) === config);
    const added = taken.filter((folder) => !config.roots.some((root) => (folder + sep).startsWith(root + sep)));
    return taken.length === 0 ? config : { ...config, ...finding, roots: [...config.roots, ...added] };
  });
}

/** The configuration that Jest has read, as a request wants it. */
function adjust(read: Configs, { site, run }: Request): Configs {
  const own = run ? runOptions(read.globalConfig, run) : { listTests: true, json: true, outputFile: undefined };
  const globalConfig = Object.freeze({ ...read.globalConfig, ...own });
  const quiet = (config: ProjectConfig): ProjectConfig =>
    config['verbose'] && globalConfig['verbose'] === false ? { ...config, verbose: false } : config;
  const configs = widen(read.configs, site.widened).map(quiet);
  void send({
    type: 'configured',
    wantsCoverage: read.globalConfig.collectCoverage,
    judgesResults: (globalConfig.reporters?.length ?? 0) > 1 || globalConfig['testResultsProcessor'] !== undefined,
    roots: configs.flatMap(({ roots }) => roots),
    ownFolders: [read.globalConfig.coverageDirectory, ...configs.map(({ cacheDirectory }) => cacheDirectory)],
  });
  if (run && site.cwd !== undefined) process.chdir(site.cwd);
  return { ...read, globalConfig, configs };
}

const [jestFolder = ''] = process.argv.slice(2);
let current: Request;
let jest: JestModules | undefined;

/** Loads Jest. Its API takes a command line, which cannot say all that is needed, so this steps in where that is read. */
function load(): JestModules {
  const cli = createRequire(join(jestFolder, 'package.json')).resolve('jest-cli');
  const core = createRequire(cli).resolve('@jest/core');
  const require = createRequire(core);
  const original: { readConfigs(...args: unknown[]): Promise<Configs> } = require('jest-config');
  const readConfigs = async (...args: unknown[]): Promise<Configs> =>
    adjust(await original.readConfigs(...args), current);
  Object.assign(require.cache[require.resolve('jest-config')] ?? {}, {
    exports: Object.create(original, { readConfigs: { value: readConfigs } }),
  });
  // Jest 29 has it, but does not export it.
  const buildArgv = require(cli).buildArgv ?? require(join(cli, '..', 'run.js')).buildArgv;
  return { buildArgv, runCLI: require(core).runCLI };
}

/** Ends as `jest` does, so that what a test has left running can still fail the process. */
function finish({ forceExit }: GlobalConfig): void {
  if (forceExit) process.exit(0);
  process.channel?.unref();
}

async function serve(request: Request): Promise<void> {
  const { site, run, traceEnv } = (current = request);
  Object.assign(process.env, traceEnv, { TSBT_JEST_PRINTS: run?.prints ? 'yes' : '' });
  enter('config');
  const args = [...site.args, ...(run?.args ?? [])];
  // Colours, which snapshots may hold, are chosen from the command line as Jest loads.
  process.argv = [process.execPath, 'jest', ...args];
  jest ??= load();
  const argv = await jest.buildArgv(args);
  const { log } = console;
  let files: string[] = [];
  // Jest gives its list in no other way.
  const takeList = (...values: unknown[]): void => {
    if (process.env['TSBT_TRACE_PART'] === 'setup' && String(values[0]).startsWith('['))
      files = JSON.parse(String(values[0]));
    else log(...values);
  };
  if (!run) console.log = takeList;
  try {
    const { results, globalConfig } = await jest.runCLI(argv, argv.projects?.length ? argv.projects : [site.directory]);
    await send({ type: 'done', files, isSuccess: results.success || globalConfig['testFailureExitCode'] === 0 });
    if (run) finish(globalConfig);
  } finally {
    console.log = log;
    if (!run) enter('idle');
  }
}

/** Ends this process and all that it started, even if tsbt is no longer there to. */
function stop(): void {
  if (process.platform !== 'win32') process.kill(-process.pid, 'SIGKILL');
  process.exit(1);
}

process.env['NODE_ENV'] ??= 'test';
process.on('disconnect', stop);
process.on('message', (request: Request) => {
  serve(request).catch((error: Error) =>
    send({ type: 'failed', error: { message: error.message ?? String(error), stack: error.stack } }),
  );
});
