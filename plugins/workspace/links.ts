import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join, posix, relative, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { BuildError, dependencyFields, installation, isRecord, writeAtomically } from 'tsbt';
import type { Workspace } from './discovery.ts';
import { linkStore, locator, readIfValid } from './installed-tree.ts';

/** A project that another must be able to import. */
export interface Link {
  readonly name: string;
  readonly directory: string;
  /** The module that importing it gives, relative to its folder, where no manifest of its own says so. */
  readonly entry: string | undefined;
  /** For an unmanaged package, the tarball that it came from. */
  readonly tarball?: string;
}

/** Whether a text can be a package's name, and so a path that stays inside `node_modules`. */
export function isPackageName(name: string): boolean {
  return /^(@[^/\\:.][^/\\:]*\/)?[^/\\:.@][^/\\:]*$/.test(name);
}

/** Makes a link to a folder, in place of any link that is there. */
export function placeLink(path: string, target: string): void {
  const current = linkTarget(path);
  if (current === target) return;
  if (current !== undefined) rmSync(path, { force: true });
  mkdirSync(dirname(path), { recursive: true });
  try {
    // A relative link survives a move of the checkout. A junction, which needs no privilege on Windows, cannot be one.
    const from = realpathSync(dirname(path)) === dirname(path) ? dirname(path) : undefined;
    symlinkSync(from && process.platform !== 'win32' ? relative(from, target) : target, path, 'junction');
  } catch (error) {
    // Another tsbt has just made it.
    if (!isRecord(error) || error.code !== 'EEXIST') throw error;
  }
}

/** Where a link leads, if the path is one. */
export function linkTarget(path: string): string | undefined {
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? resolve(dirname(path), readlinkSync(path)) : undefined;
}

/** Links this copy of tsbt for the compiler, if a member lists tsbt and has none. Gives the name if it did. */
export function linkRunningCopy({ layout, members }: Workspace): string[] {
  const locate = locator(undefined);
  const isWanted = members.some(
    ({ directory, manifest }) =>
      dependencyFields.some((field) => manifest[field]?.tsbt !== undefined) &&
      !existsSync(locate(directory, 'tsbt')?.path ?? ''),
  );
  if (isWanted) placeLink(join(layout.root, 'node_modules', 'tsbt'), installation.directory);
  return isWanted ? ['tsbt'] : [];
}

/**
 * Makes exactly these projects importable from a folder, beside what the package manager has put there. Gives the names
 * of those that were not yet.
 */
export function linkProjects(directory: string, links: readonly Link[]): string[] {
  const modules = join(directory, 'node_modules');
  const storeFor = (name: string): string => join(modules, linkStore, name.replace('/', '+'));
  const locate = locator(undefined);
  const kept = new Set<string>();
  const added: string[] = [];

  for (const link of links) {
    const { name, entry } = link;
    if (!isPackageName(name)) {
      throw new BuildError(`A project that another depends on is named "${name}", which cannot be imported.`, {
        position: { file: link.directory },
        hint: "Give it a package name, as in name.set('util').",
      });
    }
    const [path, own] = [join(modules, name), storeFor(name)];
    const found = locate(directory, name);
    if (found?.path === link.directory && entry === undefined) continue;
    if (existsSync(path) && found?.path !== own && found?.path !== link.directory) {
      const what = link.tarball ? `${link.tarball} cannot be linked as` : 'dependsOn cannot link the project';
      throw new BuildError(`${what} "${name}": another package of that name is installed.`, {
        position: { file: path },
        hint: link.tarball
          ? `List it in package.json as "file:${link.tarball}", so that the package manager makes room for it.`
          : `Take "${name}" out of the package.json beside it, or give it a range that the project meets.`,
      });
    }
    if (!existsSync(path)) added.push(name);
    if (entry === undefined) linkWhole(own, link.directory);
    else linkThroughStub(own, link.directory, name, entry);
    placeLink(path, own);
    kept.add(own);
  }

  for (const each of existsSync(join(modules, linkStore)) ? readdirSync(join(modules, linkStore)) : []) {
    const [path, own] = [join(modules, each.replace(/^(@[^+]*)\+/, '$1/')), join(modules, linkStore, each)];
    if (kept.has(own)) continue;
    if (linkTarget(path) === own) rmSync(path, { force: true });
    rmSync(own, { recursive: true, force: true });
  }
  return added;
}

function linkWhole(own: string, project: string): void {
  if (linkTarget(own) === undefined) rmSync(own, { recursive: true, force: true });
  placeLink(own, project);
}

/** A manifest's `exports` cannot leave its package, so the stub holds a link to the project and points into that. */
function linkThroughStub(own: string, project: string, name: string, entry: string): void {
  if (linkTarget(own) !== undefined) rmSync(own, { force: true });
  placeLink(join(own, 'project'), project);
  const main = `./${posix.join('project', entry)}`;
  const folder = posix.dirname(main);
  const manifest = { name, main, exports: { '.': main, './*.js': `${folder}/*.js`, './*': `${folder}/*.js` } };
  const file = join(own, 'package.json');
  if (!isDeepStrictEqual(readIfValid(file), manifest)) writeAtomically(file, JSON.stringify(manifest, null, 2));
}
