import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { isTable, type Variables } from './layer.ts';
import { Sources } from './sources.ts';

/** The package manager that a workspace asks for. */
export interface ManagerChoice {
  readonly name: 'npm' | 'pnpm' | 'yarn' | 'bun';
  /** The version or range that the root's manifest asks for. */
  readonly version?: string;
  /** The path of its lockfile, if there is one. */
  readonly lockfile?: string;
}

/** A workspace, and the environment in which its package manager would be run. */
export interface ManagerSite {
  readonly root: string;
  readonly manager: ManagerChoice;
  readonly env: Variables;
}

/** What can be told of the package manager that would run, without running it. */
export interface ManagerProgram {
  readonly name: ManagerChoice['name'];
  readonly version: string | undefined;
  /** Always known for Yarn, as far as 1 or later goes. */
  readonly major: number | undefined;
  /** The file that it would put in `npm_execpath`, or one that stands in for that. There is none if it is not on the path. */
  readonly execPath: string | undefined;
}

function readSmall(file: string): string {
  try {
    return statSync(file).size < 2 ** 16 ? readFileSync(file, 'utf8') : '';
  } catch {
    return '';
  }
}

/** The program that a link, or one of the scripts that npm and pnpm write in place of links, leads to. */
function targetOf(file: string): string {
  const real = realpathSync(file);
  const [, target] =
    [...readSmall(real).matchAll(/"(?:\$basedir\w*|%~?dp0%?)[/\\]([^"]+)"\s+(?:"\$@"|%\*)/g)].at(-1) ?? [];
  const path = target && resolve(dirname(real), target);
  return path && existsSync(path) ? realpathSync(path) : real;
}

/** The name and version of the package that holds a program. */
function packageOf(file: string): { name?: unknown; version?: unknown } {
  for (const folder of [dirname(file), dirname(dirname(file))]) {
    try {
      const manifest: unknown = JSON.parse(readSmall(join(folder, 'package.json')));
      if (isTable(manifest) && manifest.name) return manifest;
    } catch {
      // There is no package here.
    }
  }
  return {};
}

const packageNames = /^(npm|pnpm|@pnpm\/.*|yarn|@yarnpkg\/cli(-dist)?|bun|@oven\/bun-.*)$/;
const exact = (version: string | undefined): string | undefined =>
  /^\d+\.\d+\.\d+(-[\w.-]+)?$/.exec(version ?? '')?.[0];
const majorOf = (version: string | undefined): number | undefined =>
  Number(/\d+/.exec(version ?? '')?.[0]) || undefined;

/** Whether a workspace uses Yarn 2 or later, which shares little but its name with Yarn 1. */
export function isModernYarn({ root, manager }: Omit<ManagerSite, 'env'>): boolean {
  if (manager.name !== 'yarn') return false;
  const major = majorOf(manager.version);
  if (major !== undefined) return major >= 2;
  const { lockfile } = manager;
  return existsSync(join(root, '.yarnrc.yml')) || (!!lockfile && /^__metadata:/m.test(readFileSync(lockfile, 'utf8')));
}

/** Finds the workspace's package manager. It takes a few file system calls, and starts nothing. */
export function managerProgram(site: ManagerSite): ManagerProgram {
  const { root, manager, env } = site;
  const { name } = manager;
  const path = env.PATH ?? env.Path ?? '';
  const endings = process.platform === 'win32' ? ['.exe', '.cmd'] : [''];
  const found = [...path.split(delimiter).filter(Boolean), join(root, 'node_modules', '.bin')]
    .flatMap((folder) => endings.map((ending) => resolve(root, folder, name + ending)))
    .find(existsSync);
  const execPath = found && targetOf(found);
  const owner = execPath ? packageOf(execPath) : {};
  const installed = packageNames.test(String(owner.name)) ? exact(String(owner.version)) : undefined;
  const pinned = exact(manager.version);
  if (name === 'yarn') {
    const isModern = isModernYarn(site);
    const { yarnPath } = isModern ? new Sources(env).table(join(root, '.yarnrc.yml')) : {};
    const checkedIn = /yarn-(\d.*)\.c?js$/.exec(String(yarnPath))?.[1];
    const fitting = (majorOf(installed) !== 1) === isModern ? installed : undefined;
    const version = checkedIn ?? (isModern ? (pinned ?? fitting) : (fitting ?? pinned));
    return { name, version, major: majorOf(version ?? manager.version) ?? (isModern ? 4 : 1), execPath };
  }
  // From version 10 on, pnpm switches to the version that the workspace asks for.
  const switches = name === 'pnpm' && (majorOf(installed) ?? 10) >= 10;
  const meetsPin = manager.version === undefined || (!pinned && majorOf(manager.version) === majorOf(installed));
  const isOpenRange = manager.version?.startsWith('>') && installed !== undefined;
  const lastUsed = (): string | undefined =>
    /packageManager"?: "?pnpm@([\w.-]+)/.exec(
      new Sources(env).text(join(root, 'node_modules', '.modules.yaml')) ?? '',
    )?.[1];
  const version = switches
    ? (pinned ?? (meetsPin || isOpenRange ? installed : undefined) ?? lastUsed())
    : (installed ?? pinned);
  return { name, version, major: majorOf(version ?? manager.version), execPath };
}
