import { cpSync, existsSync, lstatSync, mkdirSync, mkdtempSync, readlinkSync, realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { BuildError, isInside } from 'tsbt';
import { linkPrograms } from './links.ts';

/** Variables by which an enclosing tool would make a test behave differently from one run on its own. */
const inherited =
  /^(TSBT_.*|npm_(package_.*|lifecycle_.*|command|execpath|config_(local_prefix|user_agent))|INIT_CWD|VITEST.*|NODE_TEST_CONTEXT|FORCE_COLOR|GITHUB_ACTIONS|CI)$/i;

/**
 * The temporary folder of one test. It holds the copy of the build, the home folder, the output, and a `node_modules`
 * that the copy can import from and whose `.bin` is on the path.
 */
export class Sandbox {
  readonly root = realpathSync(mkdtempSync(join(tmpdir(), 'tsbt-scripted-')));
  readonly home = join(this.root, '.tsbt');
  readonly modules = join(this.root, 'node_modules');
  readonly outputFile = join(this.root, '.output.log');
  /** The copy has the name of the original, since a project with no `package.json` is named after its folder. */
  readonly copy: string;
  /** The project whose tests these are, from which installed packages are linked. */
  readonly hostProject: string;
  /** The folder of the tsbt under which the test runs. */
  readonly tsbt: string;
  readonly #original: string;

  constructor(original: string, hostProject: string, tsbt: string) {
    this.tsbt = tsbt;
    this.copy = join(this.root, basename(original));
    this.hostProject = hostProject;
    this.#original = original;
  }

  /** Copies the test's build, and puts `tsbt` on the path. */
  fill(): void {
    cpSync(realpathSync(this.#original), this.copy, { recursive: true, verbatimSymlinks: true });
    mkdirSync(this.home);
    linkPrograms(this.tsbt, join(this.modules, '.bin'));
  }

  /** The environment that the test starts with. A server would outlive the test, so there is none. */
  environment(outer: Readonly<Record<string, string | undefined>>): Record<string, string> {
    const env: Record<string, string> = {};
    for (const [name, value] of Object.entries(outer)) {
      if (value !== undefined && !inherited.test(name)) env[name] = value;
    }
    const pathName = Object.keys(env).find((name) => name.toUpperCase() === 'PATH') ?? 'PATH';
    const folders = (env[pathName]?.split(delimiter) ?? []).flatMap((folder) => {
      if (!/node_modules[\\/]\.bin$/.test(folder)) return folder;
      // The project's programs are left out, but not the Node.js that runs it, which a package may have supplied.
      return existsSync(join(folder, 'node')) ? dirname(process.execPath) : [];
    });
    const path = [join(this.modules, '.bin'), ...folders].join(delimiter);
    return { ...env, [pathName]: path, PWD: this.copy, TSBT_HOME: this.home, TSBT_SERVER: 'off' };
  }

  /** Resolves a path of the script against the copy, or against the test's home folder after `~/`. */
  resolve(path: string): string {
    if (path === '') throw new BuildError('A path is empty.');
    return /^~(\/|$)/.test(path) ? join(this.home, path.slice(1)) : resolve(this.copy, path);
  }

  /** Resolves a path to write to. Links count, or a test could overwrite a package that it has linked. */
  writable(path: string): string {
    return this.#confined(path, followLinks(this.resolve(path)));
  }

  /** Resolves a path to delete or replace. It may be a link to anywhere, as only the link goes. */
  removable(path: string): string {
    const absolute = this.resolve(path);
    return this.#confined(path, join(followLinks(dirname(absolute)), basename(absolute)));
  }

  #confined(path: string, real: string): string {
    if (real !== this.root && isInside(this.root, real)) return real;
    throw new BuildError(`${path} is outside the test's temporary folder.`, {
      hint: 'A script changes only its own copy and its own home folder (~/).',
    });
  }

  /** Deletes the whole folder. */
  async remove(): Promise<void> {
    await rm(this.root, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Where a write to `path` would land, although the file, its folders or a link's target may not exist yet. */
function followLinks(path: string, hops = 0): string {
  if (existsSync(path)) return realpathSync(path);
  if (dirname(path) === path) return path;
  const parent = followLinks(dirname(path), hops);
  const entry = join(parent, basename(path));
  const dangles = existsSync(parent) && lstatSync(entry, { throwIfNoEntry: false })?.isSymbolicLink();
  return dangles && hops < 40 ? followLinks(resolve(parent, readlinkSync(entry)), hops + 1) : entry;
}
