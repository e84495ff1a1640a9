import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { foldersUpFrom, isInside, readText, relativePath } from 'tsbt';
import type { DeclaredTask } from '../../toolkit/task-runners/task-runner.ts';
import { gitIgnoreTest } from '../workspace/index.ts';
import { expand, isExclusion, matcherOf } from './script-globs.ts';
import { extendedBy } from './tsconfig-files.ts';

const neverRead = new Set(['node_modules', '.git', '.turbo', '.nx']);

/** Finds the files that scripts read. It reads each `.gitignore` once, so make one for each command. */
export class InputFinder {
  readonly #root: string;
  readonly #target: string | undefined;
  readonly #isIgnored: (path: string, isDirectory: boolean) => boolean;
  readonly #shared = new Map<string, readonly string[]>();
  #committed: ReadonlySet<string> | undefined;

  /** `targetRoot` is tsbt's own folder, which not even a glob makes an input. */
  constructor(root: string, targetRoot?: string) {
    this.#root = root;
    this.#target = targetRoot;
    this.#isIgnored = gitIgnoreTest(root, (file) => (existsSync(file) ? readText(file) : undefined));
  }

  /**
   * The sorted files that a script in `directory` reads. `written` holds the outputs of the project's scripts, which
   * are no default inputs even where git does not ignore them, unless they are committed and so may be edited too.
   */
  inputs(
    directory: string,
    { inputs, extraInputs = [], sources, fileSets = [] }: DeclaredTask,
    written: readonly (readonly string[])[],
  ): string[] {
    const isWritten = written.map((outputs) => matcherOf(directory, outputs));
    const unlisted = inputs
      ? []
      : this.#walk(directory, [directory]).filter(
          (file) => !isWritten.some((test) => test(file)) || this.#isCommitted(file),
        );
    const narrowed = sources ? unlisted.filter(matcherOf(directory, sources)) : unlisted;
    const kept = [
      ...this.#chosen(directory, [...(inputs ?? []), ...extraInputs], narrowed),
      ...fileSets.flatMap((globs) => this.#chosen(directory, globs, [])),
    ];
    const configurations = unlisted.filter(
      (file) => dirname(file) === directory && /[\\/]tsconfig[^\\/]*\.json$/.test(file),
    );
    const always = [join(directory, 'package.json')].filter(existsSync);
    return [...new Set([...kept, ...always, ...extendedBy(configurations)])].sort();
  }

  /** Some files and those that globs match, without those that the globs exclude. */
  #chosen(directory: string, globs: readonly string[], files: readonly string[]): string[] {
    const isLeftOut = matcherOf(
      directory,
      globs.filter(isExclusion).map((glob) => glob.slice(1)),
    );
    const isOwn = (file: string): boolean => this.#target !== undefined && file.startsWith(this.#target + sep);
    const matches = globs.filter((glob) => !isExclusion(glob)).flatMap((glob) => this.#matches(directory, glob));
    return [...files, ...matches].filter((file) => !isLeftOut(file) && !isOwn(file));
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
