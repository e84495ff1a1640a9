import { existsSync, lstatSync, mkdirSync, readlinkSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { fileNameFor, isInside, relativePath } from 'tsbt';
import { storeFolder } from './record.ts';

const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

function targetOf(path: string): string | undefined {
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? resolve(dirname(path), readlinkSync(path)) : undefined;
}

/** Whether a path is a link to `target`. */
export function isLinked(path: string, target: string): boolean {
  return targetOf(path) === target;
}

function isOurs(root: string, path: string): boolean {
  return isInside(storeFolder(root), path) || isInside(storeFolder(root), targetOf(path) ?? path);
}

/** The folder that keeps what the package manager had put where a link now is. */
export const displacedFolder = 'displaced';

function displacedPath(root: string, path: string): string {
  return join(storeFolder(root), displacedFolder, fileNameFor(relativePath(root, path)));
}

/** Makes a link. Whatever the package manager had put there is kept for {@link removeLink}. */
export function placeLink(root: string, path: string, target: string): void {
  if (isLinked(path, target)) return;
  if (isOurs(root, path)) rmSync(path, { force: true });
  else if (exists(path)) {
    const aside = displacedPath(root, path);
    rmSync(aside, { recursive: true, force: true });
    mkdirSync(dirname(aside), { recursive: true });
    renameSync(path, aside);
  }
  mkdirSync(dirname(path), { recursive: true });
  // A relative link survives a move of the checkout. A junction, which needs no privilege on Windows, cannot be one.
  const isRelative = process.platform !== 'win32' && isInside(root, target);
  symlinkSync(isRelative ? relative(dirname(path), target) : target, path, 'junction');
}

/** Takes a link away and puts back what it displaced, unless the package manager has since put something there. */
export function removeLink(root: string, path: string): void {
  const aside = displacedPath(root, path);
  if (isOurs(root, path)) rmSync(path, { force: true });
  if (exists(aside) && !exists(path) && existsSync(dirname(path))) renameSync(aside, path);
  rmSync(aside, { recursive: true, force: true });
}
