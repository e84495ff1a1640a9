import { isAbsolute, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Environment } from 'tsbt';
import type { TestFileResult } from '../test/index.ts';
import type {
  ModuleGraph,
  Specification,
  Vitest,
  VitestFile,
  VitestLog,
  VitestModule,
  VitestProject,
  ViteServer,
} from './api.ts';
import { showOverlay } from './overlay.ts';
import type { Done, Reply, RunOrder } from './protocol.ts';
import { forgetOutput, OutputLimit } from './file-output.ts';
import { hasEnded, toFileResult, toTestError } from './results.ts';
import type { Site } from './sites.ts';

const memberFolder = fileURLToPath(new URL('./member-folder.js', import.meta.url));
/** Reporters that show on the terminal what tsbt shows itself. */
const usualReporters = /^(default|agent|minimal|github-actions)$/;
const terminalReporters = /^(default|agent|minimal|github-actions|basic|verbose|dot|tree|hanging-process)$/;

const fileOf = (specification: Specification): string => resolve(specification.moduleId ?? specification[1] ?? '');

/** Has the process's reads traced during some work, and at no other time. */
export type Traced = <T>(env: Environment, work: () => Promise<T>) => Promise<T>;

/** One Vitest with its configuration loaded, and the modules that it has transformed. */
export class Session {
  /** The process's variables as the configuration left them. */
  readonly env: Environment = { ...process.env };
  readonly wantsCoverage: boolean;
  hasRun = false;
  readonly #vitest: Vitest;
  readonly #filters: string[];
  /** At a shared site, the one project. It has no configuration, so each member can be looked at by itself. */
  readonly #shared: VitestProject | undefined;
  readonly #major: number;
  readonly #hasOwnLimit: boolean;
  /** A configuration or a plugin may have failed the run as it loaded. */
  readonly #initialExitCode = process.exitCode;
  #hasOwnReporters = false;
  #onLog: (log: VitestLog) => void = () => {};
  #onFile: (file: VitestFile) => void = () => {};

  private constructor(vitest: Vitest, { isShared, env }: Site, filters: string[], major: number) {
    this.#shared = isShared && filters.length === 0 ? vitest.projects[0] : undefined;
    this.#vitest = vitest;
    this.#filters = filters;
    this.#major = major;
    this.wantsCoverage = vitest.config.coverage.enabled;
    const limits = this.#configs.flatMap(({ maxWorkers, minWorkers }) => [maxWorkers, minWorkers]);
    this.#hasOwnLimit = limits.some((limit) => limit !== undefined);
    showOverlay(this.#servers, env);
  }

  /** Loads a site's configuration. The process must be in the site's folder. */
  static async open(api: VitestModule, major: number, site: Site): Promise<Session> {
    const { filter, options } = api.parseCLI(['vitest', 'run', ...site.args]);
    const { exclude, '--': _, ...given } = options;
    const shared = { pool: 'forks', setupFiles: [memberFolder] };
    process.exitCode = undefined;
    const vitest = await api.createVitest(
      'test',
      {
        // A module from Vitest's cache on disk passes through no plugin, so what went into it would not be seen.
        ...(major >= 5 && { fsModuleCache: false }),
        ...(major === 4 && { experimental: { fsModuleCache: false } }),
        ...(site.isConfigured ? {} : { config: false }),
        ...(site.isShared ? shared : {}),
        ...given,
        ...(exclude === undefined ? {} : { cliExclude: [exclude].flat() }),
        run: true,
        watch: false,
      },
      // Vitest 2.0 leaves Vite listening on its fixed port, which a warm one would keep from every other.
      { server: { ...(site.isShared && { fs: { strict: false } }), ...(major < 3 && { ws: false }) } },
    );
    return new Session(vitest, site, filter, major);
  }

  get #configs(): Vitest['config'][] {
    return [...new Set([this.#vitest.config, ...this.#vitest.projects.map(({ config }) => config)])];
  }

  get #servers(): ViteServer[] {
    return [...new Set([this.#vitest, ...this.#vitest.projects].flatMap((each) => each.vite ?? each.server ?? []))];
  }

  get #graphs(): ModuleGraph[] {
    return this.#servers.flatMap(({ environments, moduleGraph }) =>
      environments ? Object.values(environments).map((each) => each.moduleGraph) : moduleGraph,
    );
  }

  get #hasGlobalSetup(): boolean {
    return this.#configs.some(({ globalSetup }) => (globalSetup?.length ?? 0) > 0);
  }

  get #isUntraced(): boolean {
    const hasHiddenSetup = this.#hasGlobalSetup && !this.#vitest.initializeGlobalSetup;
    const isHidden = ({ browser, typecheck, fsModuleCache, experimental }: Vitest['config']): boolean | undefined =>
      browser?.enabled || typecheck?.enabled || fsModuleCache || experimental?.fsModuleCache;
    return hasHiddenSetup || this.#configs.some(isHidden);
  }

  /** Forgets the transformed text of some files, and of every module that a plugin made up from who knows what. */
  invalidate(files: readonly string[]): void {
    // Vitest remembers more of a file than Vite does, such as the environment that a comment in it asks for.
    for (const file of files) this.#vitest.invalidateFile?.(file.replaceAll('\\', '/'));
    for (const graph of this.#graphs) {
      const madeUp = [...graph.idToModuleMap]
        .filter(([id]) => id.startsWith('\0') || /^\/?@?virtual[:-]/.test(id))
        .map(([, module]) => module);
      const edited = files.flatMap((file) => [...(graph.getModulesByFile(file.replaceAll('\\', '/')) ?? [])]);
      for (const module of [...madeUp, ...edited]) graph.invalidateModule(module);
    }
  }

  /** The files whose transformed text it holds. Some never ran, as when a test ended before its import did. */
  #transformed(): string[] {
    const modules = this.#graphs.flatMap((graph) => [...graph.idToModuleMap.values()]);
    // Vite 5 has one graph for all environments, and keeps the text for Node.js apart.
    const held = modules.filter(({ transformResult, ssrTransformResult }) => transformResult ?? ssrTransformResult);
    const files = new Set(held.flatMap(({ file }) => file ?? []));
    return [...files].filter((file) => isAbsolute(file)).map((file) => resolve(file));
  }

  #specifications(): Promise<Specification[]> {
    const vitest = this.#vitest;
    for (const project of vitest.projects) [project.testFilesList, project.typecheckFilesList] = [null, null];
    return vitest.globTestSpecifications?.(this.#filters) ?? vitest.globTestFiles(this.#filters);
  }

  /** A file that no `include` names, in the innermost of Vitest's projects around it. */
  #specify(file: string): Specification | undefined {
    const id = file.replaceAll('\\', '/');
    const { projects } = this.#vitest;
    const around = projects.filter(({ config }) => id.startsWith(`${config.root}/`));
    const [project = projects[0]] = around.sort((a, b) => b.config.root.length - a.config.root.length);
    return project?.createSpecification?.(id) ?? project?.createSpec?.(id, project.config.pool);
  }

  #done(specifications: readonly Specification[]): Done {
    const configFiles = this.#servers.flatMap(({ config }) =>
      [config.configFile ?? [], config.configFileDependencies ?? []].flat(),
    );
    return {
      type: 'done',
      files: [...new Set(specifications.map(fileOf))],
      configFiles: [...new Set(configFiles.map((file) => resolve(file)))],
      transformed: this.#transformed(),
      errors: [],
      wantsCoverage: this.wantsCoverage,
      isUntraced: this.#isUntraced,
      mayHideFailure: false,
      isSpent: false,
    };
  }

  /** Lists the test files. */
  async list(folders: readonly string[]): Promise<Done> {
    const project = this.#shared;
    if (!project?.globFiles) return this.#done(await this.#specifications());
    const { include, exclude } = project.config;
    const found = await Promise.all(
      folders.map(async (folder) => (await project.globFiles?.(include, exclude, folder)) ?? []),
    );
    return this.#done(found.flat().map((moduleId) => ({ moduleId })));
  }

  /** What `vitest run` does before its first file, with tsbt's reporter in place of those for the terminal. */
  async #start({ nodeOptions, keepsReporters }: RunOrder): Promise<void> {
    const vitest = this.#vitest;
    const dropped = keepsReporters ? usualReporters : terminalReporters;
    const kept = vitest.reporters.filter(
      (_, index) => !dropped.test(String([vitest.config.reporters[index]].flat()[0] ?? 'default')),
    );
    this.#hasOwnReporters = kept.length > 0;
    vitest.reporters = [
      {
        // It comes first, since another reporter may end the process.
        onFinished: (files: readonly VitestFile[] = []) => files.forEach(this.#onFile),
        onTestModuleEnd: ({ task }: { task: VitestFile }) => this.#onFile(task),
        onUserConsoleLog: (log: VitestLog) => this.#onLog(log),
      },
      ...kept,
    ];
    for (const config of this.#configs) {
      if (this.#major >= 4) config.execArgv = [...nodeOptions, ...(config.execArgv ?? [])];
      for (const name of this.#major >= 4 ? [] : ['forks', 'threads', 'vmForks', 'vmThreads']) {
        const pool = config.poolOptions?.[name];
        config.poolOptions = {
          ...config.poolOptions,
          [name]: { ...pool, execArgv: [...nodeOptions, ...(pool?.execArgv ?? [])] },
        };
      }
    }
    await (vitest.standalone?.() ?? vitest.init());
  }

  #prepareWorkers({ workers, env }: RunOrder): void {
    const { config, state } = this.#vitest;
    const hasPoolLimit =
      this.#major < 4 && Object.values(config.poolOptions ?? {}).some((pool) => pool?.maxForks ?? pool?.maxThreads);
    if (!this.#hasOwnLimit && !hasPoolLimit)
      Object.assign(config, { maxWorkers: workers }, this.#major < 4 && { minWorkers: 1 });
    for (const each of this.#configs) each.env = { ...each.env, ...env };
    // An earlier result must not pass for that of a file whose worker dies this time.
    state.filesMap.clear();
    state.idMap.clear();
    if (state.metadata) state.metadata = {};
  }

  /** Runs test files, and reports each as it ends. */
  async run(order: RunOrder, traced: Traced, send: (reply: Reply) => void): Promise<Done> {
    const vitest = this.#vitest;
    const measures = this.wantsCoverage && order.allowsCoverage;
    for (const { coverage } of this.#configs) coverage.enabled = measures;
    process.exitCode = this.#initialExitCode;
    if (!this.hasRun) await this.#start(order);
    this.hasRun = true;
    const create = this.#shared?.createSpecification?.bind(this.#shared);
    const all = create ? order.files.map((file) => create(file.replaceAll('\\', '/'))) : await this.#specifications();
    const wanted = new Set(order.files);
    const included = all.filter((specification) => wanted.has(fileOf(specification)));
    for (const specification of included) wanted.delete(fileOf(specification));
    const chosen = [...included, ...[...wanted].flatMap((file) => this.#specify(file) ?? [])];
    const reported = new Set<VitestFile>();
    const results: TestFileResult[] = [];
    this.#onFile = (file) => {
      // After `bail`, a file that was cut short looks as if it had passed with some tests skipped.
      if (reported.has(file) || !hasEnded(file) || (vitest.isCancelling && file.result?.state !== 'fail')) return;
      reported.add(file);
      const result = toFileResult(file, vitest.config);
      const runs = chosen.filter((specification) => fileOf(specification) === resolve(file.filepath)).length;
      results.push({ ...result, output: '' });
      if (!this.#hasOwnReporters) forgetOutput(file);
      send({
        type: 'file',
        result: { ...result, file: resolve(result.file), variant: runs > 1 ? result.variant : undefined },
      });
    };
    const printing = new Set(vitest.config.silent ? [] : order.printing);
    const limit = new OutputLimit();
    this.#onLog = (log) => {
      const task = vitest.state.idMap.get(log.taskId ?? '')?.file;
      if (!task) return;
      const [file, overflow] = [resolve(task.filepath), limit.count(task, log, vitest.config)];
      const isWanted = printing.has(file) && vitest.config.onConsoleLog?.(log.content, log.type) !== false;
      const text = printing.has(file) ? isWanted && log.content : overflow;
      if (text) send({ type: 'print', file, text });
    };
    this.#prepareWorkers(order);
    if (chosen.length > 0) {
      await traced(order.setupTraceEnv, async () => vitest.initializeGlobalSetup?.(chosen));
      if (order.cwd !== undefined) process.chdir(order.cwd);
      await traced(
        order.pluginTraceEnv,
        () => vitest.runTestSpecifications?.(chosen, true) ?? vitest.runFiles(chosen, true),
      );
    }
    for (const file of vitest.state.getFiles()) this.#onFile(file);
    // Workers that are not isolated would otherwise keep their modules for the next command.
    await vitest.pool?.close?.();
    vitest.pool = undefined;
    const { added, updated } = vitest.snapshot.summary;
    if (added + updated > 0) console.log(`Snapshots: ${added} written, ${updated} updated.`);
    const unhandled = vitest.config.dangerouslyIgnoreUnhandledErrors ? [] : vitest.state.getUnhandledErrors();
    const errors: Done['errors'][number][] = unhandled.map((error) => {
      const { message, ...rest } = toTestError(error);
      const path = error?.VITEST_TEST_PATH;
      return { ...rest, message: `${error?.type ?? 'Unhandled error'}: ${message}`, file: path && resolve(path) };
    });
    // Vite remembers what an import that failed was taken to mean.
    const hasBroken = results.some((result) => result.errors.length > 0) || results.length < chosen.length;
    const checksWhole = measures || this.#hasGlobalSetup || this.#hasOwnReporters;
    const done = this.#done(all);
    // Where it keeps its modules out of sight, it could not be told to forget one.
    const held = new Set(done.transformed);
    const isOpaque = !order.files.every((file) => held.has(file));
    const isSpent = hasBroken || isOpaque || checksWhole || this.#isUntraced || vitest.isCancelling;
    const isExplained = errors.length > 0 || [...reported].some(({ result }) => result?.state === 'fail');
    // A teardown may still clear the exit status of a process that is spent.
    if (process.exitCode && !isExplained && !isSpent) errors.push({ message: 'Vitest failed the run.' });
    if (isExplained) process.exitCode = undefined;
    return { ...done, errors, isSpent, mayHideFailure: isExplained && checksWhole };
  }

  /** How long `vitest run` waits for its process to end by itself. */
  get teardownMs(): number {
    return this.#vitest.config.teardownTimeout;
  }

  /** Runs the global teardown, and stops the workers. */
  close(): Promise<void> {
    return this.#vitest.close();
  }
}
