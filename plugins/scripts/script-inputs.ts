import { existsSync, readdirSync, realpathSync, statSync, type Dirent } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { isInside, isRecord } from 'tsbt';
import { GitView } from '../../toolkit/git/git-view.ts';
import { otherManifests } from '../../toolkit/package-managers/manifest-formats.ts';
import type { DeclaredTask } from '../../toolkit/task-runners/task-runner.ts';
import { expand, isExclusion, matcherOf } from './script-globs.ts';
import { extendedBy } from './tsconfig-files.ts';

const neverRead = new Set(['node_modules', '.git', '.turbo', '.nx']);

/** A folder that the user cannot read, such as a database's volume, is as good as empty: no script can read it either. */
function entriesOf(directory: string): Dirent[] {
  try {
    return readdirSync(directory, { withFileTypes: true });
  } catch (error) {
    if (isRecord(error) && ['ENOENT', 'EACCES', 'EPERM'].includes(String(error.code))) return [];
    throw error;
  }
}

/** Finds the files that scripts read. It reads each `.gitignore` once, so make one for each command. */
export class InputFinder {
  readonly #root: string;
  readonly #target: string | undefined;
  readonly #git: GitView;
  readonly #shared = new Map<string, readonly string[]>();

  /** `targetRoot` is tsbt's own folder, which not even a glob makes an input. */
  constructor(root: string, targetRoot?: string) {
    this.#root = root;
    this.#target = targetRoot;
    this.#git = new GitView(root);
  }

  /**
   * The sorted files that a script in `directory` reads. `written` holds the outputs of the project's scripts, which
   * are no default inputs even where git does not ignore them, unless they are committed and so may be edited too.
   */
  inputs(
    directory: string,
    { inputs, extraInputs = [], sources, fileSets = [], sourceSets = [] }: DeclaredTask,
    written: readonly (readonly string[])[],
  ): string[] {
    const isWritten = written.map((outputs) => matcherOf(directory, outputs));
    const unlisted = inputs
      ? []
      : this.#walk(directory, [directory]).filter(
          (file) => !isWritten.some((test) => test(file)) || this.#git.isTracked(file),
        );
    const narrowed = sources ? unlisted.filter(matcherOf(directory, sources)) : unlisted;
    const kept = [
      ...this.#chosen(directory, [...(inputs ?? []), ...extraInputs], narrowed),
      ...fileSets.flatMap((globs) => this.#chosen(directory, globs, [])),
      ...sourceSets.flatMap((globs) => this.#sources(directory, globs)),
    ];
    const configurations = unlisted.filter(
      (file) => dirname(file) === directory && /[\\/]tsconfig[^\\/]*\.json$/.test(file),
    );
    const always = ['package.json', ...otherManifests].map((name) => join(directory, name)).filter(existsSync);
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

  /** The files that globs match, without those that git ignores. One that is named outright always counts. */
  #sources(directory: string, globs: readonly string[]): string[] {
    const named = new Set(globs.map((glob) => resolve(directory, glob)));
    return this.#chosen(directory, globs, []).filter((file) => named.has(file) || !this.#git.isIgnored(file, false));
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

  /** `entered` holds the real folders on the way down, at which a loop of links ends. */
  #walk(directory: string, entered: readonly string[], found: string[] = []): string[] {
    for (const entry of entriesOf(directory)) {
      const path = directory + sep + entry.name;
      const kind = entry.isSymbolicLink() ? existsSync(path) && statSync(path) : entry;
      if (!kind || neverRead.has(entry.name) || path === this.#target) continue;
      // Git ignores `.env` files as secrets, not as outputs, and bundlers read them unasked.
      const isDotEnv = entered.length === 1 && kind.isFile() && /^\.env(\.|$)/.test(entry.name);
      if (!isDotEnv && this.#git.isIgnored(path, kind.isDirectory())) continue;
      if (kind.isFile()) found.push(path);
      if (!kind.isDirectory()) continue;
      const real = entry.isSymbolicLink() ? realpathSync(path) : join(entered.at(-1) ?? directory, entry.name);
      const isLoop = entry.isSymbolicLink() && [this.#root, ...entered].some((folder) => isInside(real, folder));
      if (!isLoop) this.#walk(path, [...entered, real], found);
    }
    return found;
  }
}
