import { existsSync, readdirSync, readlinkSync, realpathSync, statSync, type Dirent } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import { isInside, readText, type Build } from 'tsbt';
import { gitIgnoreTest } from '../workspace/index.ts';

/** A folder may be a container's, which cannot be read, or one that a build script is deleting just now. */
function entriesOf(directory: string): Dirent[] {
  try {
    return existsSync(directory) ? readdirSync(directory, { withFileTypes: true }) : [];
  } catch {
    return [];
  }
}

/** Lists projects' files. It reads each `.gitignore` once, so it must not outlive a command. */
export class ProjectFiles {
  readonly #build: Build;
  readonly #boundaries: ReadonlySet<string>;
  readonly #isIgnored: (path: string, isDirectory: boolean) => boolean;

  constructor(build: Build) {
    this.#build = build;
    this.#boundaries = new Set([build.targetRoot, ...build.projects.map(({ directory }) => directory)]);
    this.#isIgnored = gitIgnoreTest(build.root, (file) => (existsSync(file) ? readText(file) : undefined));
  }

  /** The sorted files in a project's folder, less other projects' and what git ignores. */
  tracked(directory: string): string[] {
    return this.#walk(directory, [directory], [], () => {}).sort();
  }

  /** Those, and apart from them what git ignores, less hidden folders: that is where tools keep their caches. */
  divided(directory: string): { tracked: string[]; ignored: string[] } {
    const ignored: string[] = [];
    const tracked = this.#walk(directory, [directory], [], (path, entered) => {
      if (!entered) ignored.push(path);
      else if (!basename(path).startsWith('.')) this.#walk(path, entered, ignored);
    });
    return { tracked: tracked.sort(), ignored: ignored.sort() };
  }

  /** Likewise with what git ignores, since that may be what a build wrote or a fixture. */
  all(directory: string): string[] {
    return this.#walk(directory, [directory], []).sort();
  }

  /** The links in a project's folder, each with the real path that it leads to. Folders that git ignores are left out. */
  links(directory: string): [link: string, real: string][] {
    return entriesOf(directory).flatMap((entry) => {
      const path = directory + sep + entry.name;
      if (entry.isFile() || isByProduct(entry.name, false) || this.#boundaries.has(path)) return [];
      if (entry.isSymbolicLink()) return existsSync(path) ? [[path, realpathSync(path)]] : [];
      return entry.isDirectory() && !this.#isIgnored(path, true) ? this.links(path) : [];
    });
  }

  /**
   * @param entered the real folders on the way down, at which a loop of links ends
   * @param onIgnored gets what git ignores, which is then left out. With a folder comes its `entered`
   */
  #walk(
    directory: string,
    entered: readonly string[],
    found: string[],
    onIgnored?: (path: string, entered?: readonly string[]) => void,
  ): string[] {
    for (const entry of entriesOf(directory)) {
      const path = directory + sep + entry.name;
      if (isByProduct(entry.name, entered.length === 1) || this.#boundaries.has(path)) continue;
      const kind = entry.isSymbolicLink() ? existsSync(path) && statSync(path) : entry;
      if (!kind) continue;
      const isIgnored = onIgnored && this.#isIgnored(path, kind.isDirectory());
      if (kind.isFile() && isIgnored) onIgnored(path);
      else if (kind.isFile()) found.push(path);
      if (!kind.isDirectory()) continue;
      const real = entry.isSymbolicLink() ? realpathSync(path) : join(entered.at(-1) ?? directory, entry.name);
      const isLoop = entry.isSymbolicLink() && [this.#build.root, ...entered].some((each) => isInside(real, each));
      if (isLoop) continue;
      if (isIgnored) onIgnored(path, [...entered, real]);
      else this.#walk(path, [...entered, real], found, onIgnored);
    }
    return found;
  }
}

/** The links among a folder's installed packages that lead to no installed package, each with its real path. */
export function packageLinks(folder: string, scope = ''): [name: string, real: string][] {
  const directory = join(folder, 'node_modules', scope);
  const isInstalled = (path: string): boolean => path.split(sep).includes('node_modules');
  return entriesOf(directory).flatMap((entry) => {
    const [name, path] = [join(scope, entry.name), join(directory, entry.name)];
    if (scope === '' && entry.name.startsWith('@')) return entry.isFile() ? [] : packageLinks(folder, entry.name);
    if (!entry.isSymbolicLink()) return [];
    // pnpm links every package, and following each link would add up.
    if (resolve(directory, readlinkSync(path)).includes(`${sep}.pnpm${sep}`) || !existsSync(path)) return [];
    const real = realpathSync(path);
    return isInstalled(real) ? [] : [[name, real]];
  });
}

/** Whether a name is one that tools keep their own state under. */
function isByProduct(name: string, isTop: boolean): boolean {
  return (
    /^(node_modules|\.git|\.turbo|\.nx)$|\.tsbuildinfo$/.test(name) || (isTop && /^(coverage|\.nyc_output)$/.test(name))
  );
}
