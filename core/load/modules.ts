import { mkdirSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, extname, isAbsolute, join, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { createJiti, Jiti, ModuleCache } from 'jiti';
import { BuildError, isBuildError, toError } from '../error/build-error.ts';
import { userPosition } from '../error/position.ts';
import { RecordingReader, type FileReader } from '../file/file-reader.ts';
import { dependencyFields } from '../file/manifest.ts';
import { foldersUpFrom } from '../file/path.ts';
import { isRecord } from '../file/text.ts';
import { installation } from '../host/installation.ts';
import { explainWrongImport } from './wrong-import.ts';

/** What a module exports. */
export type Exports = Readonly<Record<string, unknown>>;

/** A module of a build definition or a plugin, as it was when it was loaded. */
export interface LoadedModule {
  readonly source: string;
  /** The files that it imports. Those that are not loaded modules belong to installed libraries. */
  readonly imports: ReadonlySet<string>;
}

const moduleSyntax = /(?:^|[\s;}])(?:import\s*[{*"']|import\s+\w|export\s*[{*]|export\s+\w)|\bimport\.meta\b/;

/** Code that spells out a token or a password. No transpiled copy of it is kept. */
const literalSecret = /(?:token|password|secret)['"]?\s*[:=]\s*['"`](?!\$\{)/i;

function isCommonJs(file: string, source: string): boolean {
  return /\.c[jt]s$/.test(file) || (file.endsWith('.js') && !moduleSyntax.test(source));
}

/** Gives what a module threw a position in a file, and a plain message. */
function loadFailure(thrown: unknown, file: string, source: string): BuildError {
  const error = toError(thrown);
  if (isBuildError(error) && error.position) return error;
  const [, message, line, column] = /^(?:\w+: )*(.*?)\s*\n .*:(\d+):(\d+)$/s.exec(error.message) ?? [];
  if (message !== undefined) {
    const position = { file, line: Number(line) || undefined, column: Number(column) + 1 };
    return new BuildError(`Syntax error: ${message}`, { position });
  }
  const [, missing] = /^Cannot find (?:module|package) '(.*?)'/.exec(error.message) ?? [];
  if (missing !== undefined) {
    const index = source
      .split('\n')
      .findIndex((text) => text.includes(`'${missing}'`) || text.includes(`"${missing}"`));
    return new BuildError(`Cannot find the module ${missing}.`, {
      position: { file, line: index + 1 || undefined },
      hint: missing.startsWith('.') ? undefined : 'Is it among the dependencies, and installed?',
    });
  }
  const hint = isBuildError(error) ? error.hint : undefined;
  return new BuildError(error.message, { position: userPosition(error) ?? { file }, hint, cause: error });
}

/** jiti gives up on a module, before running any of it, if it cannot read or write its copy, as on a full disk. */
const isFromJitisCache = (error: unknown): boolean =>
  isRecord(error) && 'syscall' in error && /\bat getCache /.test(String(error['stack']));

/**
 * Runs users' TypeScript with jiti. Their own modules, and packages that import tsbt, are run anew for each load and
 * get the running copy of tsbt. Other packages are left to Node.js.
 */
export class ModuleLoader {
  /** By absolute path. */
  readonly modules = new Map<string, LoadedModule>();
  /** Packages that are imported from source: each name, and the file that stands for it. */
  readonly aliases = new Map<string, string>();
  readonly #files: FileReader;
  readonly #home: string;
  readonly #loads = new Map<string, unknown>();
  /** Modules that are still running, whose exports so far are what a circular import gets. */
  readonly #running = new Map<string, ModuleCache>();
  #tools: { createJiti: typeof createJiti; own: ReadonlyMap<string, object>; fsCache: string | false } | undefined;

  constructor(files: FileReader, home: string) {
    this.#files = files;
    this.#home = home;
  }

  /** Runs a module, once. Any error is a `BuildError` with a position. */
  async load(file: string): Promise<Exports> {
    await this.#prepare();
    const exports = await this.#load(this.#files.realPath(file) ?? file, true);
    return isRecord(exports) ? exports : {};
  }

  /** Runs text as if it were the module in `file`. Each of `modules` can be imported by its name there. */
  async evaluate(source: string, file: string, modules: Exports = {}): Promise<Exports> {
    await this.#prepare();
    const imports = new Set<string>();
    this.modules.set(file, { source, imports });
    try {
      const jiti = this.#jitiFor(file, imports, true, modules);
      const exports: unknown = await jiti.evalModule(source, { filename: file, async: true, forceTranspile: true });
      return isRecord(exports) ? exports : {};
    } catch (error) {
      throw loadFailure(error, file, source);
    }
  }

  async #prepare(): Promise<void> {
    if (this.#tools) return;
    const entryPoints = [installation.kernel, installation.plugins].map((path) => import(pathToFileURL(path).href));
    const [{ createJiti }, kernel, plugins] = await Promise.all([import('jiti'), ...entryPoints]);
    let fsCache: string | false = join(this.#home, 'transpiled');
    try {
      mkdirSync(fsCache, { recursive: true });
    } catch {
      fsCache = false;
    }
    this.#tools = { createJiti, own: new Map(Object.entries({ tsbt: kernel, 'tsbt/plugins': plugins })), fsCache };
  }

  #isOurs(file: string): boolean {
    if (!/\.(?:[cm]?[jt]s|json)$/.test(file)) return false;
    if (!file.includes(`${sep}node_modules${sep}`)) return true;
    for (const folder of foldersUpFrom(dirname(file))) {
      const manifest = this.#files.readJson(join(folder, 'package.json'));
      if (!isRecord(manifest) || !('name' in manifest)) continue;
      const names = (field: string): boolean => isRecord(manifest[field]) && 'tsbt' in manifest[field];
      return manifest['name'] !== 'tsbt' && ('tsbtPlugins' in manifest || dependencyFields.some(names));
    }
    return false;
  }

  /** A jiti for one module, which hands each of its imports back to this loader. */
  #jitiFor(file: string, imports: Set<string>, isAsync: boolean, extra: Exports = {}): Jiti {
    const { createJiti, own, fsCache } = this.#tools!;
    const given = new Map<string, unknown>([...own, ...Object.entries(extra)]);
    const resolved = new Map<string, string>();
    const has = (specifier: string): boolean => {
      if (given.has(specifier)) return true;
      const found = isBuiltin(specifier)
        ? undefined
        : (this.aliases.get(specifier) ?? jiti.esmResolve(specifier, { try: true }));
      const path = found?.startsWith('file:') ? fileURLToPath(found) : found;
      if (!path || !isAbsolute(path)) return false;
      imports.add(path);
      resolved.set(specifier, path);
      return this.#isOurs(path);
    };
    const virtualModules = new Proxy<Record<string, unknown>>(
      {},
      {
        has: (_, specifier) => has(String(specifier)),
        get: (_, specifier) =>
          given.get(String(specifier)) ?? this.#load(resolved.get(String(specifier)) ?? '', isAsync),
      },
    );
    const jiti = createJiti(file, {
      virtualModules,
      fsCache: !literalSecret.test(this.modules.get(file)?.source ?? '') && fsCache,
      moduleCache: false,
      interopDefault: !isAsync,
      tryNative: false,
    });
    return jiti;
  }

  #load(file: string, mayWait: boolean): unknown {
    const partial = this.#running.get(file)?.[file];
    if (partial) return partial.exports;
    if (!this.#loads.has(file)) this.#loads.set(file, this.#run(file, mayWait));
    return this.#loads.get(file);
  }

  #run(file: string, mayWait: boolean): unknown {
    const source = this.#files instanceof RecordingReader ? this.#files.readModule(file) : this.#files.readText(file);
    if (source === undefined) throw new BuildError('There is no such file.', { position: { file } });
    const imports = new Set<string>();
    this.modules.set(file, { source, imports });
    const withDefault = (value: unknown): unknown =>
      mayWait && !(isRecord(value) && value['__esModule']) ? { ...(value as object), default: value } : value;
    if (extname(file) === '.json') return withDefault(this.#files.readJson(file));
    const isAsync = mayWait && !isCommonJs(file, source);
    const cache: ModuleCache = {};
    this.#running.set(file, cache);
    const run = (): unknown => {
      const options = { filename: file, async: isAsync, forceTranspile: true, cache };
      try {
        return this.#jitiFor(file, imports, isAsync).evalModule(source, options);
      } catch (error) {
        if (!this.#tools?.fsCache || !isFromJitisCache(error)) throw error;
        this.#tools.fsCache = false;
        return run();
      }
    };
    const fail = (error: unknown): never => {
      const failure = loadFailure(error, file, source);
      const hint = explainWrongImport(source, this.#tools!.own);
      throw hint ? new BuildError(failure.message, { position: failure.position, hint, cause: error }) : failure;
    };
    if (isAsync)
      return (async () => run())()
        .catch(fail)
        .finally(() => this.#running.delete(file));
    try {
      run();
      // What jiti returns is dressed up as an ES module.
      return withDefault(cache[file]?.exports);
    } catch (error) {
      return fail(error);
    } finally {
      this.#running.delete(file);
    }
  }
}
