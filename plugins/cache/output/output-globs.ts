import { lstatSync, readdirSync, statSync, type Dirent } from 'node:fs';
import { isAbsolute, join, posix, sep } from 'node:path';
import { BuildError, globMatcher, isGlob, isInside, isOutOfDescriptors, relativePath } from 'tsbt';
import { statIfPresent } from '../file/stamp.ts';

/** One pattern, split where its wildcards start. */
interface Pattern {
  /** An absolute path, taken literally. */
  readonly base: string;
  /** A glob below `base`; empty for a file or a whole folder. */
  readonly rest: string;
}

const isBelow = (folder: string, path: string): boolean => path.startsWith(folder) && path[folder.length] === sep;

const matchers = new Map<string, (path: string) => boolean>();

function matches({ base, rest }: Pattern, path: string): boolean {
  if (rest === '') return path === base || isBelow(base, path);
  if (!isBelow(base, path)) return false;
  if (rest === '**') return true;
  if (!matchers.has(rest)) matchers.set(rest, globMatcher([rest]));
  return matchers.get(rest)?.(path.slice(base.length + 1).replaceAll(sep, '/')) === true;
}

function entriesOf(folder: string): Dirent[] | undefined {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    // A result with some of its outputs missing would be stored.
    if (isOutOfDescriptors(error)) throw error;
    return undefined;
  }
}

/** Where a task's outputs may lie. */
export interface OutputScope {
  readonly root: string;
  readonly targetRoot: string;
  /** The project's `target`, which a build may have moved elsewhere. What lies there is then checked, but not stored. */
  readonly target: string;
  /** What relative patterns start from. */
  readonly directory: string;
}

function parse(text: string, { root, target, directory }: OutputScope): Pattern {
  // The folders above the project may have glob characters in their names, which are not the user's pattern.
  const from = !isAbsolute(text) || isInside(directory, text) ? directory : root;
  const segments = posix
    .normalize(isAbsolute(text) ? relativePath(from, text) : text)
    .split('/')
    .filter(Boolean);
  const wild = segments.findIndex((_, index) => isGlob(segments[index] ?? '') || segments[index]?.includes('{'));
  const base = join(from, ...(wild < 0 ? segments : segments.slice(0, wild)));
  const rest =
    wild < 0
      ? ''
      : segments
          .slice(wild)
          .join('/')
          .replace(/^\*\*\/\*$/, '**');
  if (!isInside(root, base) && !isInside(target, base)) {
    throw new BuildError(`The output ${text} lies outside the build.`, {
      hint: "A cached task's outputs must be under the build's root.",
    });
  }
  return { base, rest };
}

/** What a task's `outputs` option says. */
export class OutputGlobs {
  /** As the task gave them. */
  readonly texts: readonly string[];
  readonly #scope: OutputScope;
  readonly #included: Pattern[] = [];
  readonly #excluded: Pattern[] = [];

  constructor(globs: readonly string[], scope: OutputScope) {
    this.texts = globs;
    this.#scope = scope;
    for (const glob of globs) {
      if (glob[0] === '!') this.#excluded.push(parse(glob.slice(1), scope));
      else this.#included.push(parse(glob, scope));
    }
  }

  /** Whether a path is one that the task claims. */
  has(path: string): boolean {
    return this.#included.some((each) => matches(each, path)) && !this.#excludes(path);
  }

  /** Whether the task declares no outputs. */
  get isEmpty(): boolean {
    return this.#included.length === 0;
  }

  /** The files and folders at which the patterns start. */
  get bases(): string[] {
    return this.#included.map(({ base }) => base);
  }

  /** Whether a path is named in full, rather than met by a wildcard or in a folder. */
  names(path: string): boolean {
    return this.#included.some(({ base, rest }) => rest === '' && base === path);
  }

  /** A path or a folder that both tasks claim whatever they write, if there is one. */
  overlap(other: OutputGlobs): string | undefined {
    const within = (inner: OutputGlobs, outer: OutputGlobs): Pattern | undefined =>
      inner.#included.find(({ base, rest }) => {
        if (rest === '') return outer.has(base);
        if (outer.#excluded.length > 0 || inner.#excluded.length > 0) return false;
        const isWhole = (each: Pattern): boolean => each.rest === '' || each.rest === '**';
        return outer.#included.some((each) =>
          each.base === base ? isWhole(each) || each.rest === rest : isWhole(each) && isBelow(each.base, base),
        );
      });
    const shared = within(this, other) ?? within(other, this);
    return shared && join(shared.base, shared.rest);
  }

  #excludes(path: string): boolean {
    return this.#excluded.some((each) => matches(each, path));
  }

  /** The files, links and empty folders that match now, sorted. Links below a pattern's base are not followed. */
  scan(): string[] {
    const found = new Set<string>();
    for (const pattern of this.#included) this.#scanPattern(pattern, found);
    return [...found].sort();
  }

  #scanPattern(pattern: Pattern, found: Set<string>): void {
    const { base, rest } = pattern;
    const add = (path: string): void => {
      if (matches(pattern, path) && !this.#excludes(path)) found.add(path);
    };
    // An output folder may hold a node_modules of its own making; a project's is never an output unless it is named.
    const isProject = base === this.#scope.directory || base === this.#scope.root;
    const isSkipped = (folder: string, name: string): boolean =>
      isProject &&
      !rest.split('/').includes(name) &&
      (name === 'node_modules' || name === '.git' || folder + sep + name === this.#scope.targetRoot);
    const walk = (folder: string, depth: number): void => {
      const entries = entriesOf(folder);
      if (entries?.length === 0 && (rest === '' || rest === '**')) add(folder);
      for (const entry of entries ?? []) {
        const path = folder + sep + entry.name;
        if (entry.isFile() || entry.isSymbolicLink()) add(path);
        else if (entry.isDirectory() && depth > 1 && !isSkipped(folder, entry.name)) walk(path, depth - 1);
      }
    };
    if (rest === '' && !isFolder(base)) for (const path of pathsBelow(base)) add(path);
    else walk(base, rest === '' || rest.includes('**') ? Infinity : rest.split('/').length);
  }
}

/** The files, links and empty folders at or below a path, which is taken literally. */
export function pathsBelow(path: string): string[] {
  const stats = statIfPresent(lstatSync, path);
  if (!stats?.isDirectory()) return stats ? [path] : [];
  const entries = entriesOf(path) ?? [];
  return entries.length === 0 ? [path] : entries.flatMap(({ name }) => pathsBelow(path + sep + name));
}

const isFolder = (path: string): boolean => statIfPresent(statSync, path)?.isDirectory() === true;
