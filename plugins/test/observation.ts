import { lstatSync, readdirSync, readFileSync, statSync, type Stats } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import {
  dependenciesOf,
  isOutOfDescriptors,
  relativePath,
  Test,
  withAggregates,
  type Build,
  type Environment,
} from 'tsbt';
import { hashFile, hashText } from '../cache/index.ts';
import type { ProjectFiles } from './project-files.ts';

/**
 * A question about the world, as `kind:subject`. The subject is a variable's name, or a path relative to the root.
 * - `path`: what is there? A file answers with its content.
 * - `list`: which names does this folder hold?
 * - `stem`: which files and folders could an import of this path, less its extension, mean?
 * - `tree`: what do all the files of the project in this folder hold?
 * - `env`: what is this variable's value?
 */
export type Question = `${'path' | 'list' | 'stem' | 'tree' | 'env'}:${string}`;

/** The answer for a path with nothing at it, and for a variable that is not set. */
export const nothing = '-';

function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    return undefined;
  }
}

const statOf = (path: string): Stats | undefined => attempt(() => statSync(path, { throwIfNoEntry: false }));

/** A file's text, or nothing if it cannot be read. */
export const textOf = (path: string): string => attempt(() => readFileSync(path, 'utf8')) ?? '';

/** Answers questions, each as it stood when it was first asked. */
export class Observer {
  readonly build: Build;
  readonly #env: Environment;
  readonly #files: ProjectFiles;
  readonly #answers = new Map<Question, string>();
  readonly #listings = new Map<string, string[] | undefined>();
  readonly #links = new Map<string, [link: string, real: string][]>();
  readonly #latestChanges = new Map<Question, number>();
  readonly #changeTimes = new Map<string, number>();

  constructor(build: Build, env: Environment, files: ProjectFiles) {
    this.build = build;
    this.#env = env;
    this.#files = files;
  }

  /** The question of a kind about an absolute path. */
  about(kind: 'path' | 'list' | 'stem' | 'tree', path: string): Question {
    const { root } = this.build;
    // This is asked for every module of every test file, and nearly all lie in the build.
    return `${kind}:${path.startsWith(`${root}/`) ? path.slice(root.length + 1) : relativePath(root, path)}`;
  }

  /** The absolute path that a question is about. */
  pathOf(question: Question): string {
    const subject = question.slice(question.indexOf(':') + 1);
    return sep === '/' && /^[^./]/.test(subject) ? `${this.build.root}/${subject}` : resolve(this.build.root, subject);
  }

  /** A short text that changes when the answer does. */
  answer(question: Question): string {
    let answer = this.#answers.get(question);
    if (answer === undefined) this.#answers.set(question, (answer = this.#look(question)));
    return answer;
  }

  /** Whether an answer may have been different at some time after `since`. Ask for the answer first. */
  changedSince(question: Question, since: number): boolean {
    let latest = this.#latestChanges.get(question);
    // The time must be taken after the content was.
    if (latest === undefined && question.startsWith('path:')) this.#changeTimes.delete(this.pathOf(question));
    latest ??= this.#pathsBehind(question).reduce((time, path) => Math.max(time, this.#changeTime(path)), 0);
    this.#latestChanges.set(question, latest);
    return Math.floor(latest) > since;
  }

  /** Folders change whenever a tool puts a file there for a moment, so only files and links count. */
  #changeTime(path: string): number {
    let time = this.#changeTimes.get(path);
    if (time !== undefined) return time;
    const own = attempt(() => lstatSync(path, { throwIfNoEntry: false }));
    const all = own?.isSymbolicLink() ? [own, statOf(path)] : [own];
    time = Math.max(...all.map((stats) => (stats && !stats.isDirectory() ? stats.ctimeMs : 0)));
    this.#changeTimes.set(path, time);
    return time;
  }

  /** The questions that stand for all the files of a project, and of those that it depends on or aggregates. */
  treesOf(directory: string): Question[] {
    const project = this.build.projectAt(directory) ?? this.build.rootProject;
    const used = dependenciesOf(project, { configuration: Test }).map((part) => part.project);
    return [...withAggregates(project), ...used].map((each) => this.about('tree', each.directory));
  }

  /** The links in a project's folder, each with the real path that it leads to. */
  linksIn(directory: string): readonly (readonly [link: string, real: string])[] {
    const links = this.#links.get(directory) ?? attempt(() => this.#files.links(directory)) ?? [];
    this.#links.set(directory, links);
    return links;
  }

  /** The names in a folder, sorted. */
  list(folder: string): string[] | undefined {
    if (!this.#listings.has(folder)) {
      const isOwn = (name: string): boolean => join(folder, name) === this.build.targetRoot;
      const names = attempt(() => readdirSync(folder).sort());
      this.#listings.set(
        folder,
        names?.filter((name) => name !== 'node_modules' && name !== '.git' && !isOwn(name)),
      );
    }
    return this.#listings.get(folder);
  }

  #namesakes(path: string): string[] {
    const stem = basename(path);
    const isNamesake = (name: string): boolean => name.startsWith(stem) && /^(\.\w+)?$/.test(name.slice(stem.length));
    return this.list(dirname(path))?.filter(isNamesake) ?? [];
  }

  #look(question: Question): string {
    if (question.startsWith('env:')) {
      const value = this.#env[question.slice('env:'.length)];
      return value === undefined ? nothing : hashText(value);
    }
    const path = this.pathOf(question);
    if (question.startsWith('path:')) return hashFile(path) ?? (statOf(path) ? 'folder' : nothing);
    if (question.startsWith('stem:')) return this.#namesakes(path).join('/') || nothing;
    if (question.startsWith('list:')) return this.list(path) ? hashText(String(this.list(path)?.join('/'))) : nothing;
    const lines = this.#files.all(path).map((file) => `${relativePath(path, file)}\0${hashFile(file)}`);
    return hashText(lines.join('\0'));
  }

  #pathsBehind(question: Question): string[] {
    if (question.startsWith('env:')) return [];
    const path = this.pathOf(question);
    if (question.startsWith('tree:')) return this.#files.all(path);
    if (question.startsWith('path:')) return [path];
    const [folder, names] = question.startsWith('stem:')
      ? [dirname(path), this.#namesakes(path)]
      : [path, this.list(path) ?? []];
    return names.map((name) => join(folder, name));
  }
}

/** Says that the answer to a question has changed. */
export function describeChange(question: Question): string {
  const subject = question.slice(question.indexOf(':') + 1) || '.';
  if (question.startsWith('env:')) return `the variable ${subject} changed`;
  if (question.startsWith('stem:')) return `a file named ${subject}.* was added or removed`;
  if (question.startsWith('list:')) return `a file in ${subject} was added or removed`;
  return question.startsWith('tree:') ? `a file in ${subject} changed` : `${subject} changed`;
}
