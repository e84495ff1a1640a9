import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import {
  findFiles,
  foldersUpFrom,
  globMatcher,
  isBuildError,
  isGlob,
  isInside,
  isRecord,
  readJson,
  readText,
  relativePath,
} from 'tsbt';
import type { Manifest } from 'tsbt';
import { gitIgnoreTest } from '../workspace/index.ts';
import type { ScriptOptions } from './keys.ts';

const neverRead = new Set(['node_modules', '.git', '.turbo']);

/** Finds the files that scripts read. It reads each `.gitignore` once, so make one for each command. */
export class InputFinder {
  readonly #root: string;
  readonly #target: string;
  readonly #isIgnored: (path: string, isDirectory: boolean) => boolean;
  readonly #shared = new Map<string, readonly string[]>();
  #committed: ReadonlySet<string> | undefined;

  constructor(root: string) {
    this.#root = root;
    this.#target = join(root, 'target');
    this.#isIgnored = gitIgnoreTest(root, (file) => (existsSync(file) ? readText(file) : undefined));
  }

  /**
   * The sorted files that a script in `directory` reads. `written` holds the outputs of the project's scripts, which
   * are no default inputs even where git does not ignore them, unless they are committed and so may be edited too.
   */
  inputs(
    directory: string,
    { inputs, extraInputs = [] }: ScriptOptions,
    written: readonly (readonly string[])[],
  ): string[] {
    const globs = [...(inputs ?? []), ...extraInputs];
    const isWritten = written.map((outputs) => matcherOf(directory, outputs));
    const isLeftOut = matcherOf(
      directory,
      globs.filter(isExclusion).map((glob) => glob.slice(1)),
    );
    const unlisted = inputs
      ? []
      : this.#walk(directory, [directory]).filter(
          (file) => !isWritten.some((test) => test(file)) || this.#isCommitted(file),
        );
    const listed = [
      ...unlisted,
      ...globs.filter((glob) => !isExclusion(glob)).flatMap((glob) => this.#matches(directory, glob)),
    ];
    const kept = listed.filter((file) => !isLeftOut(file) && !file.startsWith(this.#target + sep));
    const configurations = unlisted.filter(
      (file) => dirname(file) === directory && /[\\/]tsconfig[^\\/]*\.json$/.test(file),
    );
    const always = [join(directory, 'package.json')].filter(existsSync);
    return [...new Set([...kept, ...always, ...extendedBy(configurations)])].sort();
  }

  /** A glob that leaves the project is often one that all projects share, and may well walk the whole build. */
  #matches(directory: string, glob: string): readonly string[] {
    const [, way, rest = ''] = /^((?:\.\.\/)+)(.*\*\*.*)/.exec(glob) ?? [];
    if (way === undefined) return expand(directory, [glob]);
    const base = resolve(directory, way);
    const found = this.#shared.get(join(base, rest)) ?? expand(base, [rest]);
    this.#shared.set(join(base, rest), found);
    return found;
  }

  #isCommitted(file: string): boolean {
    if (!this.#committed) {
      const isRepository = foldersUpFrom(this.#root).some((folder) => existsSync(join(folder, '.git')));
      const options = { cwd: this.#root, encoding: 'utf8', maxBuffer: Infinity } as const;
      this.#committed = new Set(isRepository ? spawnSync('git', ['ls-files', '-z'], options).stdout?.split('\0') : []);
    }
    return this.#committed.has(relativePath(this.#root, file));
  }

  /** `entered` holds the real folders on the way down, at which a loop of links ends. */
  #walk(directory: string, entered: readonly string[], found: string[] = []): string[] {
    for (const entry of existsSync(directory) ? readdirSync(directory, { withFileTypes: true }) : []) {
      const path = directory + sep + entry.name;
      const kind = entry.isSymbolicLink() ? existsSync(path) && statSync(path) : entry;
      if (!kind || neverRead.has(entry.name) || path === this.#target) continue;
      // Git ignores `.env` files as secrets, not as outputs, and bundlers read them unasked.
      const isDotEnv = entered.length === 1 && kind.isFile() && /^\.env(\.|$)/.test(entry.name);
      if (!isDotEnv && this.#isIgnored(path, kind.isDirectory())) continue;
      if (kind.isFile()) found.push(path);
      if (!kind.isDirectory()) continue;
      const real = entry.isSymbolicLink() ? realpathSync(path) : join(entered.at(-1) ?? directory, entry.name);
      const isLoop = entry.isSymbolicLink() && [this.#root, ...entered].some((folder) => isInside(real, folder));
      if (!isLoop) this.#walk(path, [...entered, real], found);
    }
    return found;
  }
}

function isExclusion(glob: string): boolean {
  return glob.startsWith('!');
}

/** A glob that names a folder stands for all that is in it. */
function withContents(glob: string): string[] {
  const plain = glob.replace(/^\.\//, '').replace(/\/+$/, '');
  return plain.endsWith('*') ? [plain] : [plain, `${plain}/**`];
}

/** The files that globs relative to a folder match. */
export function expand(directory: string, globs: readonly string[]): string[] {
  const isFile = (glob: string): boolean => {
    const path = resolve(directory, glob);
    return existsSync(path) && statSync(path).isFile();
  };
  const literals = globs.filter((glob) => !isGlob(glob) && isFile(glob));
  const patterns = globs.filter((glob) => !literals.includes(glob)).flatMap(withContents);
  const matches = patterns.every(isExclusion) ? [] : findFiles(directory, patterns);
  return [...literals.map((glob) => resolve(directory, glob)), ...matches];
}

/** A test of absolute paths against globs that are relative to a folder. */
export function matcherOf(directory: string, globs: readonly string[]): (file: string) => boolean {
  const included = globs.filter((glob) => !isExclusion(glob));
  if (included.length === 0) return () => false;
  const matches = globMatcher(included.flatMap(withContents));
  const isExcluded = matcherOf(
    directory,
    globs.filter(isExclusion).map((glob) => glob.slice(1)),
  );
  return (file) => matches(relativePath(directory, file)) && !isExcluded(file);
}

/** The files that `tsconfig` files extend by path. One that is named as a package counts with that package. */
function extendedBy(configurations: readonly string[]): string[] {
  const found = new Set(configurations);
  for (const file of found) {
    for (const parent of parentsOf(file)) {
      const path = resolve(dirname(file), parent);
      const actual = [path, `${path}.json`].find((each) => existsSync(each) && statSync(each).isFile());
      if (actual !== undefined) found.add(actual);
    }
  }
  return [...found];
}

function parentsOf(file: string): string[] {
  try {
    const config = readJson(file, { comments: true });
    const parents: unknown[] = [isRecord(config) ? config.extends : undefined].flat();
    return parents.filter((parent) => typeof parent === 'string').filter((parent) => parent.startsWith('.'));
  } catch (error) {
    // Whether a broken file matters is for the script to say.
    if (isBuildError(error)) return [];
    throw error;
  }
}

/** The top files and folders that a manifest's entry points lie in: what dependents see of a build. */
export function publishedPaths(manifest: Manifest | undefined): string[] {
  const strings = (value: unknown): string[] => {
    if (typeof value === 'string') return [value];
    return typeof value === 'object' && value !== null ? Object.values(value).flatMap(strings) : [];
  };
  const paths = ['main', 'module', 'types', 'typings', 'bin', 'exports'].flatMap((field) => strings(manifest?.[field]));
  const tops = paths.map((path) => path.replace(/^\.\//, '').split('/')[0] ?? '');
  return [...new Set(tops.filter((top) => !['', '.', '..'].includes(top) && !top.includes('*')))];
}

/** Whether some commands run a compiler that trusts its own record of what it has written, going by the files read. */
export function isIncremental(commands: readonly (readonly string[])[], inputs: readonly string[]): boolean {
  const calls = commands.filter((words) => words.some((word) => /^((vue-)?tsc|tsgo)$/.test(word)));
  if (calls.length === 0) return false;
  if (calls.flat().some((word) => /^(-i|--incremental|--composite)$/.test(word))) return true;
  return inputs
    .filter((file) => /tsconfig[^\\/]*\.json$/.test(file))
    .some((file) => /"(incremental|composite)"\s*:\s*true|"extends"\s*:\s*\[?\s*"[^.]/.test(readText(file)));
}
