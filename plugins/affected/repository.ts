import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { BuildError, relativePath, type Environment } from 'tsbt';
import { gitEnvironment } from '../../toolkit/git/working-tree.ts';

/** The files of a repository that git does not ignore, as absolute paths. */
export interface Listing {
  readonly files: readonly string[];
  readonly links: readonly string[];
  readonly untracked: readonly string[];
}

const isInstalled = (path: string): boolean => /(^|\/)node_modules(\/|$)/.test(path);

/** A git repository. It is asked synchronously, as projects are selected while a command is parsed. */
export class Repository {
  /** The top folder of its working tree. */
  readonly top: string;
  readonly #env: Environment;

  private constructor(top: string, env: Environment) {
    this.top = top;
    this.#env = gitEnvironment(top, env);
  }

  /** The repository that holds a folder, or else git's reason why there is none. */
  static around(folder: string, env: Environment): Repository | string {
    const { status, stdout, stderr, error } = new Repository(folder, env).#spawn(['rev-parse', '--show-cdup']);
    if (status === 0) return new Repository(resolve(realpathSync(folder), stdout.trim()), env);
    return error ? 'git cannot be run' : `git says "${stderr.split('\n')[0]?.replace(/^fatal: /, '')}"`;
  }

  #spawn(args: readonly string[]): ReturnType<typeof spawnSync> & { stdout: string; stderr: string } {
    return spawnSync('git', args, { cwd: this.top, env: this.#env, encoding: 'utf8', maxBuffer: Infinity });
  }

  /** What git writes, or `undefined` if it fails. */
  ask(...args: string[]): string | undefined {
    const { status, stdout } = this.#spawn(args);
    return status === 0 ? stdout : undefined;
  }

  /** `highest` is the highest exit status that is no failure. */
  #require(args: readonly string[], highest = 0): string {
    const { status, stdout, stderr, error } = this.#spawn(args);
    if (status !== null && status <= highest) return stdout;
    throw new BuildError(`git ${args[0]} failed (${error?.message ?? stderr.split('\n')[0]})`);
  }

  #paths(...args: string[]): string[] {
    return this.#require(args).split('\0').filter(Boolean);
  }

  /** The commit that a ref names. */
  commitOf(ref: string): string | undefined {
    return this.ask('rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{commit}`)?.trim();
  }

  /** The tracked files that differ from a commit, whether or not that is committed. A rename gives both names. */
  changedSince(commit: string): string[] {
    const options = ['--name-only', '--no-renames', '--no-ext-diff', '--ignore-submodules=none', '-z'];
    return this.#paths('diff', ...options, commit, '--').map((path) => resolve(this.top, path));
  }

  list(): Listing {
    const tracked = this.#paths('ls-files', '--stage', '-z');
    const pathOf = (entry: string): string => resolve(this.top, entry.slice(entry.indexOf('\t') + 1));
    const untracked = this.#paths('ls-files', '--others', '--exclude-standard', '--exclude=node_modules', '-z').map(
      (path) => resolve(this.top, path),
    );
    const links = tracked.filter((entry) => entry.startsWith('120000 ')).map(pathOf);
    return { files: [...tracked.map(pathOf), ...untracked], links, untracked };
  }

  /** A file as it was in a commit. */
  textAt(commit: string, file: string): string | undefined {
    return this.ask('cat-file', 'blob', `${commit}:${relativePath(this.top, file)}`)?.replace(/^\ufeff/, '');
  }

  /** Each match of some extended regular expressions in the tracked text files below a folder, by file. */
  search(folder: string, patterns: readonly string[], skipped: readonly string[]): Map<string, Set<string>> {
    const options = [
      '--only-matching',
      '--extended-regexp',
      '-I',
      '--null',
      '--no-color',
      '--no-line-number',
      '--no-column',
    ];
    const paths = [
      `:(literal)${relativePath(this.top, folder) || '.'}`,
      ...skipped.map((glob) => `:(exclude,glob)${glob}`),
    ];
    const args = ['grep', ...options, '--no-recurse-submodules', '-e', patterns.join('|'), '--', ...paths];
    const found = new Map<string, Set<string>>();
    for (const [, path = '', match = ''] of this.#require(args, 1).matchAll(/([^\0]*)\0([^\n]*)\n/g)) {
      found.set(path, (found.get(path) ?? new Set<string>()).add(match));
    }
    return new Map(
      [...found].flatMap(([path, matches]) => (isInstalled(path) ? [] : [[resolve(this.top, path), matches]])),
    );
  }
}
