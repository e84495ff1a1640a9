import { dirname, sep } from 'node:path';
import { isInside, type Build, type Project } from 'tsbt';

/** What every project uses. */
export const everything = Symbol('everything');

/** A project, a file outside the members, or all the paths that start with a text. */
export type Thing = Project | string | typeof everything | { readonly prefix: string };

/** How a change has reached a thing. */
export interface Way {
  readonly cause: string;
  readonly thing: Thing;
  /** The step before, unless the thing itself has changed. */
  readonly from?: Way;
}

/** Who uses what. A member is one thing as a whole, and each file outside the members is one by itself. */
export class Reach {
  readonly #root: Project;
  readonly #members: ReadonlyMap<string, Project>;
  /** Sorted. */
  readonly #files: readonly string[];
  readonly #users = new Map<Thing, Set<Thing>>();
  readonly #prefixes = new Map<string, Thing>();
  readonly #owners = new Map<string, Project | undefined>();

  /** Whether anything is known to use a file outside the root. */
  leavesRoot = false;

  /** `files` are all that exist, and all that did. */
  constructor({ projects, rootProject }: Build, files: Iterable<string>) {
    this.#root = rootProject;
    this.#members = new Map(projects.filter(({ isRoot }) => !isRoot).map((project) => [project.directory, project]));
    this.#files = [...new Set(files)].sort();
    for (const project of projects) {
      this.use(project, everything);
      // A project's tools may go through all of its folder, as a linter at the root does.
      const outer = project.isRoot ? undefined : this.memberAt(dirname(project.directory));
      if (outer) this.use(outer, project);
    }
    this.usePrefix(rootProject, rootProject.directory + sep);
  }

  /** The innermost project, other than the root, that holds a path. */
  memberAt(path: string): Project | undefined {
    if (path === this.#root.directory || path === dirname(path)) return undefined;
    if (!this.#owners.has(path)) this.#owners.set(path, this.#members.get(path) ?? this.memberAt(dirname(path)));
    return this.#owners.get(path);
  }

  /** What a file is a part of. */
  thingAt(file: string): Thing {
    return this.memberAt(file) ?? file;
  }

  /** The files whose paths start with a text. */
  *filesFrom(prefix: string): Generator<string> {
    let [low, high] = [0, this.#files.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.#files[middle] ?? '') < prefix) low = middle + 1;
      else high = middle;
    }
    for (let file = this.#files[low]; file?.startsWith(prefix); file = this.#files[++low]) yield file;
  }

  /** Whether any file's path starts with a text. */
  has(prefix: string): boolean {
    return !this.filesFrom(prefix).next().done;
  }

  use(user: Thing, used: Thing): void {
    if (user !== used) this.#users.set(used, (this.#users.get(used) ?? new Set<Thing>()).add(user));
  }

  /** Notes a use of whatever paths start with a text, which serves for a folder, a glob and a missing extension alike. */
  usePrefix(user: Thing, prefix: string): void {
    const folder = prefix.endsWith(sep) ? prefix.slice(0, -1) : prefix;
    const member = this.memberAt(folder);
    if (member) return this.use(user, member);
    this.leavesRoot ||= !isInside(this.#root.directory, folder) && this.has(prefix);
    let thing = this.#prefixes.get(prefix);
    if (!thing) {
      this.#prefixes.set(prefix, (thing = { prefix }));
      for (const file of this.filesFrom(prefix)) this.use(thing, this.thingAt(file));
      // A submodule is listed as one file.
      for (
        let above = folder;
        !isInside(above, this.#root.directory) && above !== dirname(above);
        above = dirname(above)
      ) {
        this.use(thing, above);
      }
    }
    this.use(user, thing);
  }

  /** All that some changed things reach, each by the shortest way. */
  spread(changed: ReadonlyMap<Thing, string>): Map<Thing, Way> {
    const reached = new Map<Thing, Way>([...changed].map(([thing, cause]) => [thing, { cause, thing }]));
    for (const [thing, way] of reached) {
      for (const user of this.#users.get(thing) ?? []) {
        if (!reached.has(user)) reached.set(user, { cause: way.cause, thing: user, from: way });
      }
    }
    return reached;
  }
}
