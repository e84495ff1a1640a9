import { existsSync, readdirSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { isInside, readText, type Build } from 'tsbt';
import { gitIgnoreTest } from '../workspace/index.ts';

/** Lists projects' files. It reads each `.gitignore` once, so it must not outlive a command. */
export class ProjectFiles {
  readonly #build: Build;
  readonly #boundaries: ReadonlySet<string>;
  readonly #isIgnored: (path: string, isDirectory: boolean) => boolean;

  constructor(build: Build) {
    this.#build = build;
    this.#boundaries = new Set([join(build.root, 'target'), ...build.projects.map(({ directory }) => directory)]);
    this.#isIgnored = gitIgnoreTest(build.root, (file) => (existsSync(file) ? readText(file) : undefined));
  }

  /** The sorted files in a project's folder, less other projects' and what git ignores. */
  tracked(directory: string): string[] {
    return this.#walk(directory, [directory], true, []).sort();
  }

  /** Likewise with what git ignores, since that may be what a build wrote or a fixture. */
  all(directory: string): string[] {
    return this.#walk(directory, [directory], false, []).sort();
  }

  /** The links in a project's folder, each with the real path that it leads to. Folders that git ignores are left out. */
  links(directory: string): [link: string, real: string][] {
    return (existsSync(directory) ? readdirSync(directory, { withFileTypes: true }) : []).flatMap((entry) => {
      const path = directory + sep + entry.name;
      if (entry.isFile() || isByProduct(entry.name, false) || this.#boundaries.has(path)) return [];
      if (entry.isSymbolicLink()) return existsSync(path) ? [[path, realpathSync(path)]] : [];
      return entry.isDirectory() && !this.#isIgnored(path, true) ? this.links(path) : [];
    });
  }

  /** `entered` holds the real folders on the way down, at which a loop of links ends. */
  #walk(directory: string, entered: readonly string[], obeysGit: boolean, found: string[]): string[] {
    for (const entry of existsSync(directory) ? readdirSync(directory, { withFileTypes: true }) : []) {
      const path = directory + sep + entry.name;
      if (isByProduct(entry.name, entered.length === 1) || this.#boundaries.has(path)) continue;
      const kind = entry.isSymbolicLink() ? existsSync(path) && statSync(path) : entry;
      if (!kind || (obeysGit && this.#isIgnored(path, kind.isDirectory()))) continue;
      if (kind.isFile()) found.push(path);
      if (!kind.isDirectory()) continue;
      const real = entry.isSymbolicLink() ? realpathSync(path) : join(entered.at(-1) ?? directory, entry.name);
      const isLoop = entry.isSymbolicLink() && [this.#build.root, ...entered].some((each) => isInside(real, each));
      if (!isLoop) this.#walk(path, [...entered, real], obeysGit, found);
    }
    return found;
  }
}

/** The links among a folder's installed packages that lead to no installed package, each with its real path. */
export function packageLinks(folder: string, scope = ''): [name: string, real: string][] {
  const directory = join(folder, 'node_modules', scope);
  const isInstalled = (path: string): boolean => path.split(sep).includes('node_modules');
  return (existsSync(directory) ? readdirSync(directory, { withFileTypes: true }) : []).flatMap((entry) => {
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
