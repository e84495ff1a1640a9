import { settingKey, taskKey, type Task, type TaskContext } from 'tsbt';

/** Compiler options as a `tsconfig.json` spells them, such as `{ target: 'es2022', strict: true }`. */
export interface CompilerOptions {
  readonly rootDir?: string | null | undefined;
  readonly outDir?: string | null | undefined;
  readonly declarationDir?: string | null | undefined;
  readonly [option: string]: unknown;
}

/** An installed `typescript` package. */
export interface TypeScriptInstance {
  readonly directory: string;
  readonly version: string;
  /** The program that runs in place of the package's own `tsc`, such as the project's `vue-tsc`. */
  readonly program?: string;
}

/** One run of the compiler. All its paths are absolute. */
export interface Compilation {
  /** The configuration file, if there is one. */
  readonly tsconfig: string | undefined;
  /** That file and those that it extends. */
  readonly configFiles: readonly string[];
  /** The configuration files that it references. */
  readonly references: readonly string[];
  /** The options in effect. */
  readonly options: CompilerOptions;
  /** Those of the options that do not come from the configuration file. */
  readonly overrides: CompilerOptions;
  /** The folder that the entries of `paths` are relative to. */
  readonly pathsBase: string | undefined;
  /** The hand-written files that it starts from, in the compiler's order. */
  readonly sources: readonly string[];
  readonly compiler: TypeScriptInstance;
  /** Whether it is one step of a longer `build` script, which `compile` therefore runs instead. */
  readonly isInScript: boolean;
  /** The `moduleFormat` of its output, where that is not what the `package.json` says. */
  readonly format?: ModuleFormat;
  /** @internal Whether `tsc -p` would select other files than `sources`, as where those of other projects are left out. */
  readonly isNarrowed?: boolean;
  /** @internal Whether it is an error, as it is for `tsc`, if there is nothing to compile. */
  readonly needsSources?: boolean;
  /** @internal The same for the runs of one `tsc -b`, which goes on after an error. */
  readonly buildCall?: number;
  /** @internal What its configuration has that only the compiler's command line is known to read rightly. */
  readonly oddity?: string;
  /** @internal The files that it selects for a checker that reads more than TypeScript, such as `.vue` files. */
  readonly components?: readonly string[];
}

/** What `compile` has written. All its paths are absolute. */
export interface CompileResult {
  readonly files: readonly string[];
  /** Each `outDir` and `declarationDir`. Output that lies beside its sources has none. */
  readonly directories: readonly string[];
  readonly outputsBySource: Readonly<Record<string, readonly string[]>>;
  /** What the compiler saw laid among the sources, if anything. */
  readonly overlay?: Overlay;
}

/** Files that are taken to lie among the sources: the real path of each, by its path there. Both are absolute. */
export type Overlay = Readonly<Record<string, string>>;

/** One file of the compiler's output, not yet written. */
export interface CompilerOutputFile {
  /** Absolute, as is `source`. */
  readonly path: string;
  readonly text: string;
  /** Absent where several sources make one file. */
  readonly source: string | undefined;
  /** The text of its source map, if that is a file of its own. */
  readonly map: string | undefined;
}

/** The new text of an output, perhaps with a new source map; or nothing, to leave it as it is. */
export type RewrittenOutput = string | { readonly text: string; readonly map?: string | undefined } | undefined;

/** Rewrites the compiler's output. `outputTransformer` makes one. */
export interface OutputTransformer {
  /** Changes whenever `rewrite` may give something else for the same output. */
  readonly identity: string;
  rewrite(output: CompilerOutputFile, context: TaskContext): RewrittenOutput | PromiseLike<RewrittenOutput>;
}

/** Checks the sources and writes their output. In `Test` it only checks. */
export const compile = taskKey<CompileResult>('compile', 'Compiles the sources.');

/** The absolute paths of the files to compile: `unmanagedSources` and `managedSources`. */
export const sources = taskKey<string[]>('sources', 'The files to compile, hand-written and generated.');

/** The hand-written sources. */
export const unmanagedSources = taskKey<string[]>('unmanagedSources', 'The hand-written sources.', { minor: true });

/**
 * Folders of hand-written sources besides those that the `tsconfig` selects, relative to the project. In `Compile` they
 * are laid over the source folder, as `sourceManaged` is.
 */
export const unmanagedSourceDirectories = settingKey<readonly string[]>(
  'unmanagedSourceDirectories',
  'Further folders of hand-written sources.',
);

/**
 * Globs, one of which a hand-written file must match. One with no slash is matched against the file's name, and any
 * other against its path in the project. Scope it to `unmanagedSources` or `unmanagedResources`.
 */
export const includeFilter = settingKey<readonly string[]>(
  'includeFilter',
  'Globs for the hand-written files to take.',
);

/** Globs for the hand-written files to leave out, read as in `includeFilter`. Here they match folders too. */
export const excludeFilter = settingKey<readonly string[]>(
  'excludeFilter',
  'Globs for the hand-written files to leave out.',
);

/** The folder that the hand-written sources start from, and over which others are laid. It follows the `tsconfig`. */
export const sourceRoot = taskKey<string>('sourceRoot', 'The folder that the hand-written sources start from.', {
  minor: true,
});

/**
 * What a tool that runs the sources themselves must see among them: generated sources, those of
 * `unmanagedSourceDirectories`, and resources. Reading it runs the generators.
 */
export const sourceOverlay = taskKey<Overlay>('sourceOverlay', 'The files that are laid among the sources.', {
  minor: true,
});

/** What rewrites the compiler's output before it is written and stored, in order. `outputTransformer` makes one. */
export const outputTransformers = settingKey<readonly Task<OutputTransformer>[]>(
  'outputTransformers',
  "The tasks that give what rewrites the compiler's output.",
);

/** Lets an editor resolve imports of generated sources, through `rootDirs` in the project's `tsconfig`. Gives the files. */
export const editorConfig = taskKey<string[]>('editorConfig', 'Makes generated sources visible to editors.');

/** The files that `sourceGenerators` give. */
export const managedSources = taskKey<string[]>('managedSources', 'The generated sources.', { minor: true });

/** Tasks that write sources into `sourceManaged` and give their paths. */
export const sourceGenerators = settingKey<readonly Task<readonly string[]>[]>(
  'sourceGenerators',
  'The tasks that generate sources.',
);

/** The folder for generated sources. They are compiled as if it were the folder of the hand-written ones. */
export const sourceManaged = settingKey<string>('sourceManaged', 'The folder for generated sources.');

/** Options to lay over those of the `tsconfig`. Paths are relative to the project, and `null` takes an option out. */
export const compilerOptions = settingKey<CompilerOptions>(
  'compilerOptions',
  "Compiler options to lay over the tsconfig's.",
);

/** The configuration file to compile, relative to the project. By default tsbt finds it. */
export const tsconfig = settingKey<string | undefined>('tsconfig', 'The tsconfig to use, in place of the one found.');

/** The folder of the `typescript` package to use, relative to the project. A `typescriptVersion` that it does not meet outranks it. */
export const typescriptHome = settingKey<string | undefined>(
  'typescriptHome',
  "The folder of the compiler to use, in place of the project's own.",
  { minor: true },
);

/** The runs of the compiler that make up `compile`, in order, with the options in effect. */
export const compilations = taskKey<readonly Compilation[]>(
  'compilations',
  'The configuration, options and sources of each run of the compiler.',
  { minor: true },
);

/**
 * The compiler's version, such as `5.9` or `5.9.3`. By default it is that of the project's own `typescript`, else of
 * tsbt's. One that is not installed is fetched on first use.
 */
export const typescriptVersion = settingKey<string>('typescriptVersion', 'The version of TypeScript that compiles.');

/** ES modules or CommonJS. */
export type ModuleFormat = 'esm' | 'cjs';

/** The format of the compiler's output. By default it follows the `type` in the project's `package.json`. */
export const moduleFormat = settingKey<ModuleFormat>('moduleFormat', "The format of the compiler's output.");
