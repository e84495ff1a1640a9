import { basename, dirname, sep } from 'node:path';
import { isInside, type Build } from 'tsbt';
import { statOf, type Reads } from './reads.ts';

const neverEntered = new Set(['node_modules', '.git']);

/** The folders to watch: those with a file that was read, the areas, and the ways down to both. */
export class Coverage {
  readonly #root: string;
  #targetRoot: string | undefined;
  readonly #flat = new Set<string>();
  readonly #deep = new Set<string>();
  readonly #ways = new Set<string>();

  constructor(root: string) {
    this.#root = root;
  }

  /** Adds the folders that a build was loaded from, as far as they are its own. The rest is polled. */
  addBuild(build: Build): boolean {
    this.#targetRoot = build.targetRoot;
    const installed = `${sep}node_modules`;
    const own = build
      .loadedPaths()
      .filter((path) => isInside(build.root, path) && !path.includes(installed, build.root.length));
    return this.#addAll(
      this.#flat,
      own.map((path) => (statOf(path)?.isDirectory() ? path : dirname(path))),
    );
  }

  /** Adds the folders of a round, and says whether any is new. */
  addReads({ files, areas }: Reads): boolean {
    const foldersOf = (isDeep: boolean): string[] =>
      areas.flatMap((area) => (area.isDeep === isDeep ? area.folder : []));
    const hasDeep = this.#addAll(this.#deep, foldersOf(true));
    const parents = new Set<string>();
    const lone: string[] = [];
    for (const file of files.keys()) {
      if (file.startsWith(this.#root)) parents.add(file.slice(0, file.lastIndexOf(sep)) || sep);
      else lone.push(file);
    }
    // A file outside the build is watched by itself: its folder may be as busy as `/tmp`.
    const hasLone = this.#addAll(this.#flat, lone);
    return this.#addAll(this.#flat, [...parents, ...foldersOf(false)]) || hasDeep || hasLone;
  }

  /** Where watching starts. */
  get starts(): string[] {
    const outside = [...this.#flat, ...this.#deep].filter((folder) => !isInside(this.#root, folder));
    return [this.#root, ...outside];
  }

  /** Whether a watcher should look at a path. With `isFolder` unknown, it says whether that could be so. */
  includes(path: string, isFolder: boolean | undefined): boolean {
    if (this.#ways.has(path) || this.#isUnderDeep(path)) return true;
    return isFolder !== true && this.#flat.has(dirname(path));
  }

  #isUnderDeep(path: string): boolean {
    for (let folder = path, last = ''; folder !== last; [last, folder] = [folder, dirname(folder)]) {
      if (folder === this.#targetRoot || neverEntered.has(basename(folder))) return false;
      if (this.#deep.has(folder)) return true;
    }
    return false;
  }

  #addAll(set: Set<string>, folders: readonly string[]): boolean {
    const added = folders.filter((folder) => !set.has(folder) && !this.#isUnderDeep(folder));
    for (const folder of added) {
      set.add(folder);
      for (let way = folder; !this.#ways.has(way); way = dirname(way)) this.#ways.add(way);
    }
    return added.length > 0;
  }
}
