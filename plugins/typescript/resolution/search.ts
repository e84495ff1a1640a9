import { existsSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { foldersUpFrom, isInside, isRecord, type TaskContext } from 'tsbt';
import { outputFolders } from '../config/tsconfig.ts';
import type { Compilation } from '../keys.ts';
import { perRun } from '../run-memo.ts';
import { isInstalled } from './installed-requests.ts';
import type { ResolutionRules } from './rules.ts';
import { isPath } from './specifiers.ts';
import { entryFor, manifestIn, tryTargets } from './tables.ts';

/** The program in which imports are looked for. */
export interface Searched {
  readonly compilation: Compilation;
  readonly rules: ResolutionRules;
  readonly files: ReadonlySet<string>;
  readonly context: TaskContext;
}

/** The folder that a path leads to, if anything is there. */
export const realFolder = perRun((path) => (existsSync(path) ? realpathSync.native(path) : undefined));

/** The name of the package that has the types for another, within `@types`. */
export const typesName = (name: string): string => name.replace(/^@(.*?)\//, '$1__');

const hasTypes = (path: string): boolean => /\.([cm]?ts|tsx|json)$/.test(path);

/** The files that an import of a path may mean, the most preferred first. */
function filesFor(path: string): string[] {
  const [, stem, kind, jsx] = /^(.*?)(?:\.d(?=\.[cm]?ts$))?\.([cm]?)[jt]s(x?)$/.exec(path) ?? [];
  const usual = (base: string): string[] => ['.ts', '.tsx', '.d.ts', '.js', '.jsx'].map((end) => base + end);
  if (stem !== undefined) {
    const own = kind ? [`.${kind}ts`, `.d.${kind}ts`, `.${kind}js`].map((end) => stem + end) : usual(stem);
    return [...(jsx ? [`${stem}.tsx`] : []), ...own, ...usual(path)];
  }
  // `a.css` is typed by `a.d.css.ts`, and `a.json` by itself.
  const ending = /\.\w+$/.exec(path)?.[0];
  const typed = ending ? [`${path.slice(0, -ending.length)}.d${ending}.ts`] : [];
  return [...typed, ...(ending === '.json' ? [path] : []), ...usual(path)];
}

/**
 * Retraces the compiler's search for one import, which no compiler reports at a bearable cost. It ends at a file of the
 * program, and in doubt it looks in more places than the compiler does. Each step says whether it has found one.
 */
class Search {
  readonly tried: string[] = [];
  readonly #program: Searched;
  /** The installed package that is being looked in. It is read by way of its link, which an install may point elsewhere. */
  #package: { readonly link: string; readonly real: string } | undefined;

  constructor(program: Searched) {
    this.#program = program;
  }

  #shown(path: string): string {
    const { link, real } = this.#package ?? {};
    return link && real && path.startsWith(real) ? link + path.slice(real.length) : path;
  }

  #exactly(path: string): boolean {
    const { files, rules } = this.#program;
    const variants = rules.suffixes.map((suffix) => path.replace(/(\.d(?=\.[cm]?ts$))?\.\w+$/, (end) => suffix + end));
    return (variants.length > 0 ? variants : [path]).some((each) => {
      const shown = this.#shown(each);
      // In one pass or another, a file with types is preferred to JavaScript that comes before it.
      if (files.has(each) || files.has(shown)) return hasTypes(each);
      // In place of a referenced project's source, the compiler reads its declarations.
      if (this.#isReferenced(each)) return true;
      this.tried.push(shown);
      return false;
    });
  }

  #isReferenced(path: string): boolean {
    const isWithin = this.#program.compilation.references.some((file) => isInside(dirname(file), path));
    return isWithin && /(?<!\.d)\.[cm]?tsx?$/.test(path) && !isInstalled(path) && existsSync(path);
  }

  #file(path: string): boolean {
    return filesFor(path).some((each) => this.#exactly(each));
  }

  /** A file that a table or a manifest names. One with types is taken as it is named, if it is there. */
  #named(path: string): boolean {
    return (hasTypes(path) && this.#exactly(path)) || this.#path(path);
  }

  #path(path: string): boolean {
    return this.#file(path) || this.#folder(path);
  }

  #folder(folder: string): boolean {
    const { context } = this.#program;
    // One path stands for all that could come to lie in it.
    if (realFolder(folder, context) === undefined) return !this.tried.push(this.#shown(folder));
    this.tried.push(this.#shown(join(folder, 'package.json')));
    const { typings, types, main, typesVersions } = manifestIn(folder, context) ?? {};
    const entries = [typings, types, main].filter((each) => typeof each === 'string');
    const isVersioned = this.#versioned(folder, typesVersions, entries[0] ?? 'index');
    const isNamed = entries.some((entry) => {
      const path = resolve(folder, entry);
      return (hasTypes(path) && this.#exactly(path)) || this.#file(path) || this.#file(join(path, 'index'));
    });
    return isNamed || this.#file(join(folder, 'index')) || isVersioned;
  }

  /** Tries `typesVersions` for every version. */
  #versioned(folder: string, tables: unknown, path: string): boolean {
    const tryIn = (table: unknown): boolean =>
      this.#mapped(table, path.replace(/^\.\//, ''), (target) => {
        const file = resolve(folder, target);
        return (hasTypes(file) && this.#exactly(file)) || this.#file(file) || this.#file(join(file, 'index'));
      });
    return Object.values(isRecord(tables) ? tables : {})
      .map(tryIn)
      .includes(true);
  }

  #mapped(table: unknown, name: string, attempt: (target: string) => boolean): boolean {
    const entry = entryFor(table, name);
    return (
      entry !== undefined &&
      tryTargets(entry.value, this.#program.rules.conditions, (each) => attempt(entry.fill(each)))
    );
  }

  /** A target of a package's `exports` or `imports`. Within the project, the compiler takes an output for its source. */
  #target(folder: string, target: string): boolean {
    const { options, tsconfig } = this.#program.compilation;
    const path = resolve(folder, target);
    const output = outputFolders(options).find((each) => isInside(each, path));
    if (output !== undefined && tsconfig !== undefined && isInside(folder, tsconfig)) {
      const roots = options.rootDir ? [options.rootDir] : [dirname(tsconfig), join(folder, 'src'), folder];
      if (roots.map((root) => this.#file(join(root, relative(output, path)))).includes(true)) return true;
    }
    return hasTypes(path) ? this.#exactly(path) : this.#file(path);
  }

  #exported(folder: string, exports: unknown, rest: string): boolean {
    const isTable = isRecord(exports) && Object.keys(exports).some((key) => key.startsWith('.'));
    return this.#mapped(isTable ? exports : { '.': exports }, `.${rest}`, (target) => this.#target(folder, target));
  }

  /** Looks in the package of a name within a folder such as `node_modules`. `rest` is empty, or starts with a slash. */
  #inPackage(modules: string, name: string, rest: string): boolean {
    const { context, rules } = this.#program;
    const link = join(modules, name);
    const real = realFolder(link, context);
    if (real === undefined) {
      const scope = dirname(link);
      if (!scope.endsWith('node_modules') && realFolder(scope, context) === undefined) return !this.tried.push(scope);
      this.tried.push(link);
      return rest === '' && this.#file(link);
    }
    this.tried.push(join(link, 'package.json'));
    this.#package = isInstalled(real) ? { link, real } : undefined;
    const { exports, typesVersions } = manifestIn(real, context) ?? {};
    const isExported = Boolean(exports) && this.#exported(real, exports, rest);
    const isHidden = Boolean(exports) && rules.followsExports;
    const isVersioned = !isHidden && rest !== '' && this.#versioned(real, typesVersions, rest.slice(1));
    const isPlain = !isHidden && (rest === '' ? this.#folder(real) : this.#path(join(real, rest)));
    this.#package = undefined;
    return isHidden ? isExported : isPlain || isVersioned || isExported;
  }

  #installed(specifier: string, from: string): boolean {
    const { context } = this.#program;
    const [, name, rest = ''] = /^((?:@[\w.~-]+\/)?[\w.~$-]+)(\/[^\s*]*)?$/.exec(specifier) ?? [];
    if (name === undefined) return false;
    return foldersUpFrom(from).some((folder) => {
      if (folder.endsWith(`${sep}node_modules`)) return false;
      const modules = join(folder, 'node_modules');
      // Beside a manifest, tools make that folder for their caches, which is no reason to compile.
      const isHome = folder === context.state.build.root || manifestIn(folder, context) !== undefined;
      if (!isHome && realFolder(modules, context) === undefined) return !this.tried.push(modules);
      return this.#inPackage(modules, name, rest) || this.#inPackage(modules, `@types/${typesName(name)}`, rest);
    });
  }

  /** Looks for what an import in a folder names. */
  module(specifier: string, from: string): boolean {
    const { rules, context } = this.#program;
    if (isPath(specifier)) {
      const path = resolve(from, specifier);
      const [root] = rules.rootDirs.filter((each) => isInside(each, path)).sort((a, b) => b.length - a.length);
      const others = root === undefined ? [] : rules.rootDirs.map((each) => join(each, relative(root, path)));
      const isFolder = /(^|\/)\.{0,2}$/.test(specifier);
      return [path, ...others].some((each) => (isFolder ? this.#folder(each) : this.#path(each)));
    }
    const { paths, pathsBase = from, baseUrl } = rules;
    if (this.#mapped(paths, specifier, (target) => this.#named(resolve(pathsBase, target)))) return true;
    if (specifier.includes(':') || (rules.declaresBuiltins && isBuiltin(specifier))) return false;
    if (baseUrl !== undefined && this.#path(resolve(baseUrl, specifier))) return true;
    // A find does not end the search, since the rules do not say for sure that the compiler looks there.
    if (rules.isClassic) foldersUpFrom(from).some((folder) => this.#file(join(folder, specifier)));
    const home = foldersUpFrom(from).find((folder) => manifestIn(folder, context)) ?? from;
    const { name, imports, exports } = manifestIn(home, context) ?? {};
    if (specifier.startsWith('#')) {
      return this.#mapped(imports, specifier, (target) =>
        isPath(target) ? this.#target(home, target) : !target.startsWith('#') && this.module(target, home),
      );
    }
    const isOwn = typeof name === 'string' && Boolean(exports) && `${specifier}/`.startsWith(`${name}/`);
    if (isOwn && this.#exported(home, exports, specifier.slice(name.length)) && rules.followsExports) return true;
    return (
      this.#installed(specifier, from) || (rules.typeRoots ?? []).some((root) => this.#path(join(root, specifier)))
    );
  }

  /** Looks for an entry of `types`, or what a `/// <reference types>` in a folder names. */
  types(name: string, from: string): boolean {
    const { rules, compilation, context } = this.#program;
    const home = compilation.tsconfig === undefined ? context.project.directory : dirname(compilation.tsconfig);
    const isInRoot = rules.typeRoots
      ? rules.typeRoots.some((root) => this.#inPackage(root, name, ''))
      : !isPath(name) &&
        foldersUpFrom(home)
          .filter((folder) => isInside(context.state.build.root, folder))
          .some((folder) => this.#inPackage(join(folder, 'node_modules'), `@types/${typesName(name)}`, ''));
    return isInRoot || (isPath(name) ? this.#named(resolve(from, name)) : this.#installed(name, from));
  }
}

/**
 * The paths at which a change would give an import another meaning: a file that would be preferred to the one that was
 * found, or one that would give it types. A program shows no sign of an import that has none, and it need not be an
 * error: under `@ts-ignore`, without `noImplicitAny`, or for its effects alone.
 */
export function rivalsFor(kind: 'module' | 'types', name: string, from: string, program: Searched): string[] {
  const search = new Search(program);
  if (!search[kind](name, from)) return search.tried;
  // A file that is there and has lost is one that the compiler does not look for.
  return search.tried.filter((path) => path.endsWith('package.json') || !existsSync(path));
}
