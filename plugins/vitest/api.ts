// As much of Vitest's API as is used here. What only some of the versions from 2 on have is optional.

/** A thrown value, as Vitest sends it from a worker. */
export interface VitestError {
  readonly name?: string;
  readonly message?: string;
  readonly stack?: string;
  readonly diff?: string;
  readonly stacks?: readonly {
    readonly method: string;
    readonly file: string;
    readonly line: number;
    readonly column: number;
  }[];
  readonly cause?: VitestError;
  readonly errors?: readonly VitestError[];
  readonly type?: string;
  readonly VITEST_TEST_PATH?: string;
}

/** What one call of the console printed. */
export interface VitestLog {
  readonly content: string;
  readonly time: number;
  readonly type: string;
  readonly taskId?: string;
}

/** A test, a suite or a file. */
export interface VitestTask {
  readonly name: string;
  readonly mode: string;
  readonly file?: VitestFile;
  readonly tasks?: readonly VitestTask[];
  readonly result?: { readonly state: string; readonly duration?: number; readonly errors?: readonly VitestError[] };
  logs?: VitestLog[];
}

/** A file that has been run. */
export interface VitestFile extends VitestTask {
  readonly filepath: string;
  readonly projectName?: string;
  readonly collectDuration?: number;
}

/** The modules that a Vite server knows in one environment. */
export interface ModuleGraph {
  readonly idToModuleMap: ReadonlyMap<
    string,
    { readonly file: string | null; readonly transformResult: unknown; readonly ssrTransformResult?: unknown }
  >;
  getModulesByFile(file: string): Iterable<object> | undefined;
  invalidateModule(module: object): void;
}

/** A Vite server. */
export interface ViteServer {
  readonly config: { readonly configFile?: string; readonly configFileDependencies?: readonly string[] };
  readonly environments?: Readonly<
    Record<string, { readonly moduleGraph: ModuleGraph; readonly pluginContainer: PluginContainer }>
  >;
  readonly pluginContainer: PluginContainer;
  readonly moduleGraph: ModuleGraph;
}

/** What runs a server's plugins. */
export interface PluginContainer {
  resolveId(id: string, importer?: string, ...rest: unknown[]): Promise<{ readonly id: string } | null>;
}

interface PoolOptions {
  execArgv?: string[];
  maxForks?: number;
  maxThreads?: number;
}

/** A resolved configuration. */
export interface VitestConfig {
  env?: Record<string, string | undefined>;
  execArgv?: string[];
  maxWorkers?: number;
  minWorkers?: number;
  poolOptions?: Record<string, PoolOptions | undefined>;
  readonly root: string;
  readonly pool: string;
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  readonly coverage: { enabled: boolean };
  readonly globalSetup?: readonly string[];
  readonly browser?: { readonly enabled?: boolean };
  readonly typecheck?: { readonly enabled?: boolean };
  readonly reporters: readonly unknown[];
  readonly fsModuleCache?: boolean;
  readonly experimental?: { readonly fsModuleCache?: boolean };
  readonly teardownTimeout: number;
  readonly silent?: boolean | string;
  readonly dangerouslyIgnoreUnhandledErrors?: boolean;
  onConsoleLog?(text: string, type: string): unknown;
}

/** One of Vitest's projects, which need not be one of tsbt's. */
export interface VitestProject {
  readonly config: VitestConfig;
  readonly vite?: ViteServer;
  readonly server?: ViteServer;
  testFilesList: unknown;
  typecheckFilesList: unknown;
  globFiles?(include: readonly string[], exclude: readonly string[], cwd: string): Promise<string[]>;
  createSpecification?(file: string): Specification;
  createSpec?(file: string, pool: string): Specification;
}

/** A file in one of Vitest's projects. */
export interface Specification {
  readonly moduleId?: string;
  readonly 1?: string;
}

/** One Vitest. */
export interface Vitest {
  readonly config: VitestConfig;
  readonly vite?: ViteServer;
  readonly server?: ViteServer;
  readonly projects: readonly VitestProject[];
  readonly isCancelling: boolean;
  readonly snapshot: { readonly summary: { readonly added: number; readonly updated: number } };
  reporters: object[];
  pool?: { close?(): Promise<void> };
  readonly state: {
    readonly filesMap: Map<string, unknown>;
    readonly idMap: Map<string, VitestTask>;
    metadata?: Record<string, unknown>;
    getFiles(): VitestFile[];
    getUnhandledErrors(): VitestError[];
  };
  globTestSpecifications?(filters: string[]): Promise<Specification[]>;
  globTestFiles(filters: string[]): Promise<Specification[]>;
  standalone?(): Promise<void>;
  init(): Promise<void>;
  initializeGlobalSetup?(specifications: Specification[]): Promise<void>;
  runTestSpecifications?(specifications: Specification[], isAll: boolean): Promise<unknown>;
  runFiles(specifications: Specification[], isAll: boolean): Promise<unknown>;
  invalidateFile?(file: string): void;
  close(): Promise<void>;
}

/** The module `vitest/node`. */
export interface VitestModule {
  createVitest(mode: 'test', options: object, vite?: object): Promise<Vitest>;
  parseCLI(argv: string[]): { filter: string[]; options: Record<string, unknown> };
}
