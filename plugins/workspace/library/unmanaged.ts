import { createHash } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import {
  BuildError,
  dependencyFields,
  expandPatterns,
  isGlob,
  isInside,
  isRecord,
  relativePath,
  toError,
  writeAtomically,
} from 'tsbt';
import type { Logger, Project } from 'tsbt';
import { locator, readIfValid, unmanagedStore } from '../installed-tree.ts';
import { stringEntries } from '../layout.ts';
import { isPackageName, linkTarget } from '../links.ts';

/** A tarball of a project's, unpacked. */
export interface Unpacked {
  readonly name: string;
  /** Relative to the project. */
  readonly tarball: string;
  readonly directory: string;
}

const formatVersion = 1;
const recordName = 'tarballs.json';

/** Unpacks into a folder that is named after the content, so that another content is another path to every tool. */
async function unpack(file: string, store: string): Promise<string> {
  const folder = join(store, createHash('sha256').update(readFileSync(file)).digest('hex').slice(0, 16));
  if (existsSync(folder)) return folder;
  mkdirSync(store, { recursive: true });
  const draft = mkdtempSync(join(store, '.draft-'));
  try {
    const { extract } = await import('tar');
    // As in an install, a package holds no links.
    const filter = (_: string, entry: object): boolean => 'type' in entry && !String(entry.type).endsWith('Link');
    await extract({ file, cwd: draft, strip: 1, strict: true, preserveOwner: false, noMtime: true, filter });
    chmodSync(draft, 0o755);
    if (!existsSync(folder)) renameSync(draft, folder);
    return folder;
  } catch (cause) {
    if (existsSync(folder)) return folder;
    throw new BuildError(`This tarball cannot be unpacked: ${toError(cause).message}.`, { position: { file }, cause });
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

function tarballsOf({ directory, id, manifest }: Project, patterns: readonly string[]): string[] {
  const absent = patterns.find((pattern) => !isGlob(pattern) && !existsSync(resolve(directory, pattern)));
  if (absent !== undefined) throw new BuildError(`${id}/unmanagedTarballs names ${absent}, which does not exist.`);
  const ranges = dependencyFields.flatMap((field) => Object.values(manifest?.[field] ?? {}));
  const managed = new Set(ranges.map((range) => resolve(directory, range.replace(/^file:/, ''))));
  return expandPatterns(directory, patterns).filter((file) => !managed.has(file));
}

/** Has the programs of these packages, and of no earlier ones, in `node_modules/.bin`. */
function linkPrograms(store: string, packages: readonly Unpacked[]): void {
  const folder = join(dirname(store), '.bin');
  const wanted = new Map<string, string>();
  for (const { name, directory } of packages) {
    const bin = readIfValid(join(directory, 'package.json'))?.bin;
    for (const [program, path] of stringEntries(typeof bin === 'string' ? { [name]: bin } : bin)) {
      const target = resolve(directory, path);
      if (isInside(directory, target) && existsSync(target)) wanted.set(join(folder, basename(program)), target);
    }
  }
  for (const path of existsSync(folder) ? readdirSync(folder).map((each) => join(folder, each)) : []) {
    const target = linkTarget(path);
    if (target !== undefined && isInside(store, target) && target !== wanted.get(path)) rmSync(path, { force: true });
  }
  for (const [path, target] of wanted) {
    if (existsSync(path) || linkTarget(path) !== undefined || process.platform === 'win32') continue;
    mkdirSync(folder, { recursive: true });
    chmodSync(target, 0o755);
    symlinkSync(relative(folder, target), path);
  }
}

/** Unpacks a project's tarballs under its `node_modules`, unless they are as they were, and removes earlier ones. */
export async function unpackTarballs(project: Project, patterns: readonly string[], log: Logger): Promise<Unpacked[]> {
  const store = join(project.directory, 'node_modules', unmanagedStore);
  const record = readIfValid(join(store, recordName));
  const known = record?.version === formatVersion && isRecord(record.folders) ? record.folders : {};
  const folders: Record<string, string> = {};
  const packages = new Map<string, Unpacked>();
  const fresh: Unpacked[] = [];
  for (const file of tarballsOf(project, patterns)) {
    const tarball = relativePath(project.directory, file);
    const { size, ctimeMs, ino } = statSync(file);
    const stamp = `${tarball} ${size} ${ctimeMs} ${ino}`;
    const earlier = typeof known[stamp] === 'string' ? join(store, known[stamp]) : '';
    const directory = existsSync(earlier) ? earlier : await unpack(file, store);
    folders[stamp] = basename(directory);
    const name = readIfValid(join(directory, 'package.json'))?.name;
    if (typeof name !== 'string' || !isPackageName(name)) {
      if (directory !== earlier)
        log.warn(`${relativePath(project.buildRoot, file)} holds no npm package, and is left out.`);
      continue;
    }
    // A project may well pack itself into lib/.
    if (name === project.manifest?.name) continue;
    const other = packages.get(name)?.tarball ?? (project.hasDependency(name) ? 'package.json' : undefined);
    if (other !== undefined) {
      throw new BuildError(`This tarball holds ${name}, which ${project.id} also gets from ${other}.`, {
        position: { file },
        hint: 'Keep one of them, or set unmanagedTarballs.',
      });
    }
    packages.set(name, { name, tarball, directory });
    if (directory !== earlier) fresh.push({ name, tarball, directory });
  }
  linkPrograms(store, [...packages.values()]);
  warnOfUnmet(project, fresh, packages, log);
  if (Object.keys(folders).length === 0) rmSync(store, { recursive: true, force: true });
  else if (JSON.stringify(folders) !== JSON.stringify(known)) {
    writeAtomically(join(store, recordName), JSON.stringify({ version: formatVersion, folders }));
    const kept = [recordName, ...Object.values(folders)];
    for (const each of readdirSync(store).filter((name) => !kept.includes(name) && !name.startsWith('.'))) {
      rmSync(join(store, each), { recursive: true, force: true });
    }
  }
  return [...packages.values()];
}

/** Nothing resolves what an unmanaged package needs in turn. */
function warnOfUnmet(
  project: Project,
  fresh: readonly Unpacked[],
  all: ReadonlyMap<string, Unpacked>,
  log: Logger,
): void {
  const locate = locator(undefined);
  for (const { tarball, directory } of fresh) {
    const unmet = stringEntries(readIfValid(join(directory, 'package.json'))?.dependencies)
      .filter(([name]) => !all.has(name) && !locate(directory, name))
      .map(([name, range]) => `${name}@${range}`);
    if (unmet.length === 0) continue;
    log.warn(
      `${tarball} of ${project.id} needs ${unmet.join(', ')}, which nothing installs for an unmanaged package.\n` +
        `Add that to the project's dependencies, or list the tarball there as "file:${tarball}".`,
    );
  }
}
