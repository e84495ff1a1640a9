import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BuildError, isBuildError } from '../error/build-error.ts';
import { findFiles, type FindOptions } from './glob.ts';
import { isRecord, parseJson, readText, type JsonOptions } from './text.ts';

/** One entry of a folder. A link counts as what it leads to. */
export interface FolderEntry {
  readonly name: string;
  readonly isDirectory: boolean;
  readonly isLink: boolean;
}

/** Reads files while a build loads and remembers each answer, so that tsbt can tell when to load it again. */
export interface FileReader {
  /** Whether a file or folder exists at an absolute path. */
  hasFile(path: string): boolean;
  /** A file's text, or `undefined` if there is no such file. */
  readText(path: string): string | undefined;
  /** A JSON file's value, or `undefined` if there is no such file. */
  readJson(path: string, options?: JsonOptions): unknown;
  /** A folder's entries in order of name; none if there is no such folder. */
  list(directory: string): FolderEntry[];
  /** The path with its links resolved, or `undefined` if it leads nowhere. */
  realPath(path: string): string | undefined;
  /** The sorted absolute paths that match globs relative to `directory`. */
  findFiles(directory: string, globs: readonly string[], options?: Omit<FindOptions, 'onFolder'>): string[];
  /** Reads any number of files to answer one question. Only a change of that answer, which must be JSON, counts. */
  ask<T>(question: (files: FileReader) => T): T;
}

function ifPresent<T>(path: string, read: (path: string) => T): T | undefined {
  try {
    return read(path);
  } catch (error) {
    if (isBuildError(error)) throw error;
    const code = isRecord(error) ? String(error['code']) : '';
    if (['ENOENT', 'ENOTDIR', 'EISDIR', 'ELOOP'].includes(code)) return undefined;
    throw new BuildError(`This file cannot be read (${code}).`, { position: { file: path }, cause: error });
  }
}

/** Changes whenever the path does. `undefined` while it is so new that another write could get the same times. */
export function stampOf(path: string): string | undefined {
  const stats = ifPresent(path, () => statSync(path, { throwIfNoEntry: false }));
  if (!stats) return 'absent';
  const tick = stats.ctimeMs % 1000 === 0 ? 2000 : 20;
  return Date.now() - stats.ctimeMs < tick ? undefined : `${stats.ino}:${stats.size}:${stats.ctimeMs}:${stats.mtimeMs}`;
}

function listFolder(directory: string): FolderEntry[] {
  const leadsToFolder = (name: string): boolean => ifPresent(join(directory, name), statSync)?.isDirectory() === true;
  return (ifPresent(directory, () => readdirSync(directory, { withFileTypes: true })) ?? [])
    .map((entry) => ({
      name: entry.name,
      isDirectory: entry.isDirectory() || (entry.isSymbolicLink() && leadsToFolder(entry.name)),
      isLink: entry.isSymbolicLink(),
    }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Larger files are seldom read twice. */
const longestRemembered = 64 * 1024;

/** Makes a way of reading a path answer from memory while the path keeps its stamp, if `keeps` accepts the answer. */
function remembering<T>(read: (path: string) => T, keeps: (answer: T) => boolean): (path: string) => T {
  const known = new Map<string, { readonly stamp: string; readonly answer: T }>();
  return (path) => {
    const stamp = stampOf(path);
    const earlier = known.get(path);
    if (earlier && earlier.stamp === stamp) return earlier.answer;
    const answer = read(path);
    if (stamp !== undefined && keeps(answer)) known.set(path, { stamp, answer });
    else known.delete(path);
    return answer;
  };
}

const textOf = remembering(
  (path) => (existsSync(path) ? ifPresent(path, readText) : undefined),
  (text = '') => text.length <= longestRemembered,
);

// What a link leads to can change while its folder does not.
const entriesOf = remembering<readonly FolderEntry[]>(listFolder, (all) => !all.some(({ isLink }) => isLink));

interface Watched {
  stamp: string | undefined;
  /** Each asks one question again, and says whether the answer is still the same. */
  readonly checks: Set<() => boolean>;
}

/** The {@link FileReader} of one load. */
export class RecordingReader implements FileReader {
  readonly #watched = new Map<string, Watched>();
  #recording = true;
  /** Told of each path instead, in a reader that serves one question of another. */
  #onPath: (path: string) => void = () => {};

  #ask<T>(question: (watch: (path: string) => void) => T): T {
    if (!this.#recording) return question(this.#onPath);
    const watch = (path: string): void => {
      const watched = this.#watched.get(path) ?? { stamp: stampOf(path), checks: new Set() };
      this.#watched.set(path, watched);
      watched.checks.add(check);
    };
    const check = (): boolean => JSON.stringify(question(watch)) === JSON.stringify(answer);
    const answer = question(watch);
    return answer;
  }

  #askOf<T>(path: string, question: () => T): T {
    return this.#ask((watch) => {
      watch(path);
      return question();
    });
  }

  hasFile(path: string): boolean {
    return this.#askOf(dirname(path), () => existsSync(path));
  }

  readText(path: string): string | undefined {
    return this.#askOf(path, () => textOf(path));
  }

  readJson(path: string, options?: JsonOptions): unknown {
    const text = this.readText(path);
    return text === undefined ? undefined : parseJson(text, path, options);
  }

  list(directory: string): FolderEntry[] {
    return [...this.#askOf(directory, () => entriesOf(directory))];
  }

  realPath(path: string): string | undefined {
    return this.#askOf(path, () => ifPresent(path, () => realpathSync.native(path)));
  }

  findFiles(directory: string, globs: readonly string[], options?: FindOptions): string[] {
    return [...this.#ask((onFolder) => findFiles(directory, globs, { ...options, onFolder }))];
  }

  ask<T>(question: (files: FileReader) => T): T {
    return this.#ask((watch) => {
      const inner = new RecordingReader();
      inner.#recording = false;
      inner.#onPath = watch;
      return question(inner);
    });
  }

  /** Ends the load: what tasks read later is no reason to reload. */
  stopRecording(): void {
    this.#recording = false;
  }

  /** Like `readText`, but it counts after the load too: a module that a task imports stays loaded with the build. */
  readModule(path: string): string | undefined {
    const wasRecording = this.#recording;
    this.#recording = true;
    try {
      return this.readText(path);
    } finally {
      this.#recording = wasRecording;
    }
  }

  /** The files and folders that the answers rest on. */
  paths(): string[] {
    return [...this.#watched.keys()];
  }

  /** Whether every question would get the same answer now. */
  isCurrent(): boolean {
    const passed = new Set<() => boolean>();
    for (const [path, watched] of this.#watched) {
      const stamp = stampOf(path);
      if (stamp !== undefined && stamp === watched.stamp) continue;
      for (const check of watched.checks) {
        if (!passed.has(check) && !check()) return false;
        passed.add(check);
      }
      watched.stamp = stamp;
    }
    return true;
  }
}
