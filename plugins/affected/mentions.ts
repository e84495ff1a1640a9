import { basename, dirname, join, resolve, sep } from 'node:path';
import { isInside, type Build } from 'tsbt';
import type { Reach, Thing } from './reach.ts';
import type { References } from './references.ts';

/** A segment that stands for some folder, as `<rootDir>`, `$PWD` and `..` do. */
const isOpen = (segment: string): boolean => /^\.{0,2}$|^[<$]|^~$/.test(segment);

/** Which of the paths that a text may mean to take. */
export type Wanted = 'any' | 'files';

/**
 * Finds what a text in a configuration or a script may name. Each tool has its own idea of the folder that a path starts
 * from, so the start is not trusted: a text names whatever is there from any of the folders that it could mean.
 */
export class Mentions {
  readonly #reach: Reach;
  readonly #references: References;
  readonly #root: string;
  /** By the name of their folder, the members' folders. */
  readonly #members = new Map<string, string[]>();
  /** The folders between the root and the members. */
  readonly #groups = new Set<string>();

  constructor({ projects, root }: Build, reach: Reach, references: References) {
    this.#reach = reach;
    this.#references = references;
    this.#root = root;
    for (const { directory } of projects.filter(({ isRoot }) => !isRoot)) {
      this.#members.set(basename(directory), [...(this.#members.get(basename(directory)) ?? []), directory]);
      for (let above = dirname(directory); !isInside(above, root); above = dirname(above)) this.#groups.add(above);
    }
  }

  /** Whether a folder that is no project's has members in it. */
  isGroup(folder: string): boolean {
    return this.#groups.has(folder);
  }

  /** The files that an import of a path may mean. */
  filesAt(path: string): string[] {
    const stem = path.replace(/\.[cm]?jsx?$/, '');
    const isMeant = (file: string): boolean => /^([\\/]index)?\.\w+$/.test(file.slice(stem.length));
    const [first] = this.#reach.filesFrom(path);
    const others = [`${stem}.`, join(stem, 'index.')].flatMap((prefix) => [...this.#reach.filesFrom(prefix)]);
    return [...(first === path ? [path] : []), ...others.filter(isMeant)];
  }

  #isThere(path: string): boolean {
    return this.#reach.has(path + sep) || this.filesAt(path).length > 0;
  }

  /** The paths that a word may mean, up to its first wildcard. */
  #meanings(folder: string, word: string): { path: string; isCut: boolean }[] {
    const segments = word.split('/');
    const start = segments.findIndex((segment) => !isOpen(segment));
    if (start < 0) return [];
    const from = (base: string, at: number): { path: string; isCut: boolean } => {
      const tail = segments.slice(at).join('/');
      const fixed = tail.replace(/[*?{$[(].*/s, '');
      const isCut = fixed !== tail;
      return { path: resolve(base, fixed) + (isCut && /(^|\/)$/.test(fixed) ? sep : ''), isCut };
    };
    const isNear = (path: string): boolean =>
      this.isGroup(resolve(path)) || this.#reach.memberAt(resolve(path)) !== undefined;
    // A lone word is rarely a path, and the folder `test` should not count for each `mode: 'test'`.
    const isPath = segments.length > 1 || word.includes('.');
    // A member's `./package.json` is its own, although the root has one too.
    const isOwn = this.#reach.memberAt(folder) !== undefined && this.#isThere(resolve(from(folder, 0).path));
    const direct = [from(folder, 0), ...(isOwn ? [] : [from(folder, start), from(this.#root, start)])].filter(
      ({ path, isCut }) => (isPath && (isCut || this.#isThere(path))) || (isPath ? isNear(path) : this.isGroup(path)),
    );
    const further = segments.flatMap((segment, at) => {
      const isAfterOpen = at > 0 && isOpen(segments[at - 1] ?? '');
      const inMembers = (this.#members.get(segment) ?? [])
        .map((member) => from(dirname(member), at))
        .filter(({ path }) => isAfterOpen || (at < segments.length - 1 && this.#isThere(resolve(path))));
      return [...inMembers, ...(at > start ? [from(this.#root, at)].filter(({ path }) => isNear(path)) : [])];
    });
    // Whatever lies in the folder that it starts from is named by the text that is joined to it.
    return [...direct, ...further].filter(
      ({ path }) => !isInside(resolve(path), folder) && !isInside(resolve(path), this.#root),
    );
  }

  /**
   * Notes that a user uses all that a text may name, and gives the files among that.
   * @param folder that of the file which holds the text
   */
  note(user: Thing, folder: string, text: string, wanted: Wanted = 'any'): string[] {
    const files: string[] = [];
    for (const word of new Set([text, ...text.split(/[\s=,:;'"]+/)])) {
      if (word.startsWith('!') || /^https?:/.test(text)) continue;
      const installed = /(?:^|\/)node_modules\/(.*)/.exec(word)?.[1];
      const name = installed ?? (wanted === 'any' && word === text && /^@?\w\S*$/.test(word) ? word : undefined);
      if (name !== undefined) this.#references.package(user, name);
      for (const { path, isCut } of installed === undefined ? this.#meanings(folder, word) : []) {
        if (wanted === 'files' && (isCut || !/\.\w+$/.test(path))) continue;
        const found = isCut ? [] : this.filesAt(path);
        files.push(...found);
        for (const file of found) this.#reach.use(user, this.#reach.thingAt(file));
        // It may be a folder, or a file that its member builds and git does not know.
        this.#reach.usePrefix(user, isCut ? path : path + sep);
      }
    }
    return files;
  }
}
