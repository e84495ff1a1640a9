import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync, type Stats } from 'node:fs';
import { join, sep } from 'node:path';
import { isRecord } from 'tsbt';
import { readIfValid } from './installed-tree.ts';
import { stringEntries } from './layout.ts';

/** What one installed package holds, apart from the packages that it needs. */
export interface PackageDigest {
  /** A hash of its files' names and contents. */
  readonly digest: string;
  /** The names of the packages that it needs. */
  readonly needs: readonly string[];
  readonly fileCount: number;
  /** A hash of its files' sizes and times, which tells whether `digest` still holds. It is empty if they cannot tell. */
  readonly stamp: string;
}

/** A file younger than this could be written again within the same tick of the file system's clock. */
const settledMs = 50;
const unread = /\.(md|markdown|map)$/i;

/** A short hash of some texts. */
export function hashOf(parts: readonly string[]): string {
  return createHash('sha256').update(parts.join('\0')).digest('base64url').slice(0, 22);
}

/** Looks at every file of the package in a folder, and reads them only if one has changed since `known`. */
export function scanPackage(directory: string, known: PackageDigest | undefined): PackageDigest {
  const files = listFiles(directory, '');
  const stamp = hashOf(files.map(([name, { size, mtimeMs, ctimeMs }]) => `${name} ${size} ${mtimeMs} ${ctimeMs}`));
  if (known?.stamp === stamp) return known;
  const now = Date.now();
  const isSettled = files.every(([, { ctimeMs }]) => now - ctimeMs > (ctimeMs % 1000 === 0 ? 2000 : settledMs));
  const names = files.map(([name]) => name);
  return { ...readPackage(directory, names), fileCount: files.length, stamp: isSettled ? stamp : '' };
}

/** Changes when a package is replaced, or a file at its top is added, removed or saved by renaming. */
export function outerStamp(directory: string): string {
  return [directory, `${directory}${sep}package.json`].map((path) => attempt(() => statSync(path))?.ctimeMs).join();
}

function readPackage(directory: string, names: readonly string[]): Pick<PackageDigest, 'digest' | 'needs'> {
  const manifest = readIfValid(join(directory, 'package.json')) ?? {};
  const lists = [manifest.dependencies, manifest.optionalDependencies, manifest.peerDependencies];
  const needs = [...new Set(lists.flatMap(stringEntries).map(([name]) => name))].sort();
  // A package's native parts differ by platform and are large. Their version is the same everywhere.
  const isNative = manifest.os !== undefined && manifest.cpu !== undefined;
  if (isNative) return { digest: hashOf([String(manifest.version)]), needs };
  const hash = createHash('sha256');
  for (const name of names) {
    const bytes = attempt(() => readFileSync(join(directory, name)));
    hash.update(`${name}\0${bytes?.length}\0`).update(bytes ?? '');
  }
  return { digest: hash.digest('base64url').slice(0, 22), needs };
}

/** A package's files in order, without documentation, other packages, and the hidden folders in which tools cache. */
function listFiles(directory: string, prefix: string, found: [string, Stats][] = []): [string, Stats][] {
  const entries = attempt(() => readdirSync(directory, { withFileTypes: true })) ?? [];
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const { name } = entry;
    const path = directory + sep + name;
    if (entry.isDirectory()) {
      if (name !== 'node_modules' && !name.startsWith('.')) listFiles(path, `${prefix}${name}/`, found);
    } else if (!unread.test(name)) {
      const stats = attempt(() => statSync(path));
      if (stats?.isFile()) found.push([prefix + name, stats]);
    }
  }
  return found;
}

/** What cannot be read, such as a dangling link, cannot be imported either. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isRecord(error) && ['ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES'].includes(String(error.code))) return undefined;
    throw error;
  }
}
