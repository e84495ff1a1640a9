import { dirname, join, sep } from 'node:path';
import { exclusionsOf, parseRules, type Exclusions, type Rules } from './ignore-rules.ts';
import { trackedPaths } from './tracked-files.ts';
import { textOf, workingTreeAround, workingTreeAt, type Variables, type WorkingTree } from './working-tree.ts';

/** Reads a `.gitignore`, or gives `undefined` if there is none. */
type Read = (file: string) => string | undefined;

const pathFrom = (folder: string, path: string): string => {
  const rest = path.slice(folder.endsWith(sep) ? folder.length : folder.length + 1);
  return sep === '/' ? rest : rest.replaceAll(sep, '/');
};

/** One checkout, or a folder that is in none. A submodule is another, which its parent's rules do not reach. */
class Checkout {
  readonly #top: string;
  readonly #tree: WorkingTree | undefined;
  readonly #env: Variables;
  readonly #read: Read;
  /** For each folder, the rules that hold in it, the nearest first, or that it is excluded whole. */
  readonly #folders = new Map<string, readonly (readonly [base: string, Rules])[] | 'excluded'>();
  #exclusions: Exclusions | undefined;
  #tracked: ReadonlySet<string> | undefined;

  constructor(top: string, tree: WorkingTree | undefined, env: Variables, read: Read) {
    this.#top = top;
    this.#tree = tree;
    this.#env = env;
    this.#read = read;
  }

  get isRepository(): boolean {
    return this.#tree !== undefined;
  }

  tracks(path: string): boolean {
    return !!this.#tree && (this.#tracked ??= trackedPaths(this.#tree, this.#env)).has(pathFrom(this.#top, path));
  }

  /** Whether the rules exclude a path, or a folder above it. */
  excludes(path: string, isDirectory: boolean): boolean {
    if (path.length <= this.#top.length) return false;
    const holding = this.#rulesIn(dirname(path));
    if (holding === 'excluded') return true;
    for (const [base, rules] of holding) {
      const verdict = rules(pathFrom(base, path), isDirectory);
      if (verdict !== undefined) return verdict;
    }
    return false;
  }

  #rulesIn(folder: string): readonly (readonly [string, Rules])[] | 'excluded' {
    let holding = this.#folders.get(folder);
    if (holding) return holding;
    const { ignoreCase, rules } = (this.#exclusions ??= this.#tree
      ? exclusionsOf(this.#tree, this.#env)
      : { ignoreCase: false, rules: [] });
    const isTop = folder.length <= this.#top.length;
    const outer = isTop ? rules.map((each) => [folder, each] as const) : this.#rulesIn(dirname(folder));
    if (outer === 'excluded' || this.excludes(folder, true)) holding = 'excluded';
    else {
      const own = parseRules(this.#read(join(folder, '.gitignore')), ignoreCase);
      holding = own ? [[folder, own], ...outer] : outer;
    }
    this.#folders.set(folder, holding);
    return holding;
  }
}

/**
 * What git tracks and ignores in and around a workspace, worked out from git's own files. It reads each of them once,
 * when it is first needed, so make one for each command.
 */
export class GitView {
  readonly #root: string;
  readonly #env: Variables;
  readonly #read: Read;
  readonly #checkouts = new Map<string, Checkout>();

  constructor(root: string, { env = process.env, read = textOf }: { env?: Variables; read?: Read } = {}) {
    this.#root = root;
    this.#env = env;
    this.#read = read;
  }

  /** Whether a path is in a repository's working tree. */
  isInRepository(path: string): boolean {
    return this.#checkoutOf(dirname(path)).isRepository;
  }

  /** Whether git tracks a file, or any file in a folder. */
  isTracked(path: string): boolean {
    return this.#checkoutOf(dirname(path)).tracks(path);
  }

  /** Whether git ignores a path. It ignores no file that it tracks, and so a folder only if it tracks nothing there. */
  isIgnored(path: string, isDirectory: boolean): boolean {
    const isInRoot = path.startsWith(this.#root + sep);
    // Few paths are excluded, and only for those is it worth looking for a submodule.
    if (isInRoot && !this.#checkoutOf(this.#root).excludes(path, isDirectory)) return false;
    const checkout = this.#checkoutOf(dirname(path));
    return checkout.excludes(path, isDirectory) && !checkout.tracks(path);
  }

  #checkoutOf(folder: string): Checkout {
    let checkout = this.#checkouts.get(folder);
    if (checkout) return checkout;
    if (folder === this.#root) checkout = this.#rootCheckout();
    else {
      const tree = workingTreeAt(folder);
      if (tree) checkout = this.#open(folder, tree);
      else if (folder === dirname(folder)) checkout = new Checkout(folder, undefined, this.#env, () => undefined);
      else checkout = this.#checkoutOf(dirname(folder));
    }
    this.#checkouts.set(folder, checkout);
    return checkout;
  }

  #open(top: string, tree: WorkingTree | undefined): Checkout {
    return new Checkout(top, tree, this.#env, this.#read);
  }

  /**
   * A workspace that a repository around it ignores whole, such as one for a home folder's dotfiles, is no part of
   * that repository. By those rules it would have no sources at all, and no edit would be seen.
   */
  #rootCheckout(): Checkout {
    const root = this.#root;
    const tree = workingTreeAround(root, this.#env);
    const around = this.#open(tree?.top ?? root, tree);
    const isApart =
      tree && tree.top !== root && around.excludes(join(root, 'package.json'), false) && !around.tracks(root);
    return isApart ? this.#open(root, undefined) : around;
  }
}
