import { join } from 'node:path';
import { BuildError, isRecord, readManifest, type FileReader, type Manifest } from 'tsbt';
import { kebabCase } from '../../toolkit/package-managers/layer.ts';
import type { Catalogs, PackageManager } from './keys.ts';
import { parseYaml } from './yaml.ts';

/** What the files in one folder say about the workspace that starts there. */
export interface Layout {
  readonly root: string;
  readonly manifest: Manifest | undefined;
  readonly manager: PackageManager;
  /** The globs of the members, or `undefined` where the folder is not a workspace root. */
  readonly patterns: readonly string[] | undefined;
  readonly catalogs: Catalogs;
  /** Ranges that replace the declared ones, by the package manager's selector. */
  readonly overrides: Readonly<Record<string, unknown>>;
  /** Whether `pnpm-workspace.yaml` has a section for them. */
  readonly hasYamlOverrides: boolean;
  /** Whether a plain range that a sibling meets links that sibling, as opposed to `workspace:` alone. */
  readonly linksByRange: boolean;
  /** Whether pnpm keeps a lockfile, and installs, for each member apart. */
  readonly hasMemberLockfiles: boolean;
  /** Whether pnpm is told to copy every member into those that depend on it, and not to link it. */
  readonly injectsMembers: boolean;
}

// Where a folder has several lockfiles, the earlier wins: a stray `package-lock.json` is the usual accident.
const lockfiles = [
  ['pnpm-lock.yaml', 'pnpm'],
  ['bun.lock', 'bun'],
  ['bun.lockb', 'bun'],
  ['yarn.lock', 'yarn'],
  ['npm-shrinkwrap.json', 'npm'],
  ['package-lock.json', 'npm'],
] as const;

const configurationFiles = [
  ['pnpm-workspace.yaml', 'pnpm'],
  ['.yarnrc.yml', 'yarn'],
  ['bunfig.toml', 'bun'],
] as const;

/** The entries of an object whose values are strings. Anything that is not an object has none. */
export function stringEntries(value: unknown): [string, string][] {
  if (!isRecord(value)) return [];
  return Object.entries(value).filter((entry): entry is [string, string] => typeof entry[1] === 'string');
}

/** Reads how the package manager is set up in a folder. */
export function readLayout(files: FileReader, root: string): Layout {
  const manifest = readManifest(files, root);
  const manager = detectManager(files, root, manifest);
  const pnpm = manager.name === 'pnpm' ? readYaml(files, join(root, 'pnpm-workspace.yaml')) : undefined;
  const yarn = manager.name === 'yarn' ? readYaml(files, join(root, '.yarnrc.yml')) : undefined;
  const workspaces = manifest?.workspaces;
  const declared = isRecord(workspaces) ? workspaces.packages : workspaces;
  const setting = (name: string): unknown =>
    manager.name === 'pnpm' ? pnpmSetting(files, root, pnpm, name) : undefined;
  // pnpm 9 changed the default.
  const linking = setting('linkWorkspacePackages') ?? String((majorVersion(manager) ?? 9) < 9);
  return {
    root,
    manifest,
    manager,
    patterns: pnpm
      ? (readPatterns(pnpm.packages || undefined, 'packages', join(root, 'pnpm-workspace.yaml')) ?? [])
      : readPatterns(declared, 'workspaces', join(root, 'package.json')),
    catalogs: readCatalogs([manifest, workspaces, yarn, pnpm]),
    overrides: {
      ...asRecord(manifest?.resolutions),
      ...asRecord(manifest?.overrides),
      ...asRecord(asRecord(manifest?.pnpm).overrides),
      ...asRecord(pnpm?.overrides),
    },
    hasYamlOverrides: pnpm?.overrides !== undefined,
    linksByRange: (manager.name === 'pnpm' ? linking : yarn?.enableTransparentWorkspaces) !== 'false',
    hasMemberLockfiles: setting('sharedWorkspaceLockfile') === 'false',
    injectsMembers: setting('injectWorkspacePackages') === 'true',
  };
}

/** Reads a YAML file of settings, if there is one. */
function readYaml(files: FileReader, file: string): Record<string, unknown> | undefined {
  const text = files.readText(file);
  if (text === undefined) return undefined;
  const settings = parseYaml(text, file) || {};
  if (isRecord(settings)) return settings;
  throw new BuildError('This file must hold settings, each as `name: value`.', { position: { file } });
}

function asRecord(value: unknown): Record<string, unknown> {
  return isRecord(value) ? value : {};
}

function detectManager(files: FileReader, root: string, manifest: Manifest | undefined): PackageManager {
  const has = ([file]: readonly [string, string]): boolean => files.hasFile(join(root, file));
  const present = lockfiles.filter(has);
  const [pinnedName, version] = pinnedManager(manifest);
  const name =
    lockfiles.find(([, known]) => known === pinnedName)?.[1] ??
    (has(configurationFiles[0]) ? 'pnpm' : (present[0] ?? configurationFiles.find(has))?.[1]) ??
    'npm';
  const lockfile = present.find(([, owner]) => owner === name)?.[0];
  return { name, version: name === pinnedName ? version : undefined, lockfile: lockfile && join(root, lockfile) };
}

function pinnedManager(manifest: Manifest | undefined): (string | undefined)[] {
  if (typeof manifest?.packageManager === 'string') return manifest.packageManager.split(/[@+]/);
  const { name, version } = asRecord([asRecord(manifest?.devEngines).packageManager].flat()[0]);
  return [name, version].map((value) => (typeof value === 'string' ? value : undefined));
}

/** The path of the lockfile, or the one at which an install will write it. */
export function lockfilePath({ root, manager }: Pick<Layout, 'root' | 'manager'>): string {
  const usual = { npm: 'package-lock.json', pnpm: 'pnpm-lock.yaml', yarn: 'yarn.lock', bun: 'bun.lock' };
  return manager.lockfile ?? join(root, usual[manager.name]);
}

/** The major version of the package manager that the project asks for, if it asks for one. */
export function majorVersion({ version }: PackageManager): number | undefined {
  const digits = version?.match(/\d+/)?.[0];
  return digits === undefined ? undefined : Number(digits);
}

function readPatterns(value: unknown, field: string, file: string): string[] | undefined {
  if (value === undefined || value === null) return undefined;
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return value;
  throw new BuildError(`"${field}" must be a list of folders or globs.`, {
    position: { file },
    hint: 'For example: ["packages/*"].',
  });
}

function readCatalogs(sources: readonly unknown[]): Catalogs {
  const catalogs = new Map<string, Record<string, string>>();
  for (const { catalog, catalogs: named } of sources.map(asRecord)) {
    for (const [name, ranges] of [['default', catalog] as const, ...Object.entries(asRecord(named))]) {
      if (isRecord(ranges)) catalogs.set(name, Object.fromEntries(stringEntries(ranges)));
    }
  }
  return Object.fromEntries(catalogs);
}

/** One of the settings that shape a workspace. They are committed, so every load need read only the root's two files. */
function pnpmSetting(
  files: FileReader,
  root: string,
  yaml: Record<string, unknown> | undefined,
  name: string,
): unknown {
  const line = new RegExp(`^[ \\t]*${kebabCase(name)}\\s*=\\s*["']?(\\w+)`, 'm');
  return yaml?.[name] ?? files.readText(join(root, '.npmrc'))?.match(line)?.[1];
}
