import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createExec, isRecord, readText, withPackageBinaries, type Environment } from 'tsbt';
import { isModernYarn } from '../../toolkit/package-managers/program.ts';
import { corepackSettings } from './install-command.ts';
import type { InstallContext } from './install-context.ts';
import { readIfValid } from './installed-tree.ts';
import type { PackageManager, Resolver } from './keys.ts';
import { meetsRange } from './ranges.ts';
import { ensureTool } from './tool.ts';

/** See `packageManagerEnvironment`. */
export async function managerEnvironment(
  manager: PackageManager,
  root: string,
  context: InstallContext,
  resolvers?: readonly Resolver[],
): Promise<Environment> {
  const { env } = context.host;
  if (manager.name === 'npm' || (await isUsable(manager, root, context))) return {};
  const packages = packageOf(manager, root);
  const folder = await ensureTool(packages, context, resolvers && { root, resolvers });
  for (const each of Object.keys(packages)) checkEngine(join(folder, 'node_modules', each), context);
  const name = pathName(env);
  return { [name]: [join(folder, 'node_modules', '.bin'), env[name]].filter(Boolean).join(delimiter) };
}

/** A package manager that is too new for this Node.js dies with a stack trace that does not say so. */
function checkEngine(folder: string, { log }: InstallContext): void {
  const { name, version, engines } = readIfValid(join(folder, 'package.json')) ?? {};
  const range = isRecord(engines) ? engines.node : undefined;
  if (typeof range !== 'string' || meetsRange(process.versions.node, range) !== false) return;
  log.warn(`${String(name)} ${String(version)} needs Node.js ${range}, but this is ${process.versions.node}.`);
}

function pathName(env: Environment): string {
  return Object.keys(env).find((name) => delimiter === ';' && name.toUpperCase() === 'PATH') ?? 'PATH';
}

async function isUsable(manager: PackageManager, root: string, context: InstallContext): Promise<boolean> {
  const { host, log, signal, options } = context;
  const folders = withPackageBinaries(host.env, root)[pathName(host.env)]?.split(delimiter) ?? [];
  const has = (folder: string): boolean =>
    ['', '.cmd', '.exe'].some((end) => existsSync(join(folder, manager.name + end)));
  if (!folders.some(has)) return false;
  if (manager.name !== 'yarn') return true;
  // Unlike pnpm, Yarn does not switch to the version that is asked for, and rewrites the lockfile in its own format.
  const exec = createExec({ host, log, signal, directory: root });
  const env = corepackSettings(options.has('offline'));
  const { exitCode, stdout } = await exec('yarn', ['--version'], { env, quiet: true, allowFailure: true });
  const isModern = isModernYarn({ root, manager });
  if (exitCode !== 0 || stdout.startsWith('1.') === isModern) return false;
  const wanted = isModern && !options.has('offline') ? manager.version : undefined;
  return wanted === undefined || meetsRange(stdout.trim(), wanted) !== false;
}

/** The npm package of a package manager: the version that is asked for, else one that keeps the lockfile's format. */
function packageOf(manager: PackageManager, root: string): Record<string, string> {
  const { name, lockfile } = manager;
  const version = /^[\w.^~<>=*| -]+$/.test(manager.version ?? '') ? manager.version : undefined;
  const format = (pattern: RegExp): number => Number(lockfile && pattern.exec(readText(lockfile))?.[1]);
  if (name === 'pnpm') {
    const written = format(/^lockfileVersion: ['"]?(\d+)/m);
    return { pnpm: version ?? (written < 6 ? '7' : written < 9 ? '8' : '10') };
  }
  if (!isModernYarn({ root, manager })) return { [name]: version ?? '1' };
  return { '@yarnpkg/cli-dist': version ?? (format(/^ {2}version: (\d+)$/m) < 8 ? '3' : '4') };
}
