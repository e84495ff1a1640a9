import { existsSync, lstatSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord, readText, relativePath, type Environment } from 'tsbt';
import type { Workspace } from './discovery.ts';
import { locator, readIfValid, type Fault } from './installed-tree.ts';
import { lockfilePath, stringEntries } from './layout.ts';
import { findLockfileDrift, installsOf } from './lockfile.ts';
import { manifestFile, type Member } from './members.ts';

/** What is wrong with `node_modules`, apart from what the user has chosen not to install. */
export interface Shortfall {
  readonly faults: readonly Fault[];
  readonly leftOut: readonly Fault[];
  /** Whether it is an install without dev dependencies, which a further install must not bring back. */
  readonly isProduction: boolean;
}

/** What a package manager has recorded of its last install. */
interface LastInstall {
  readonly time: number;
  /** What it was told to leave out, where it records that. */
  readonly omits?: 'development' | 'members';
  /** Whether it installed a package, which someone must then have deleted if it is missing. */
  readonly has: (name: string, member: Member, isDevelopment: boolean) => boolean;
}

const timeOf = (file: string): number => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const textOf = (file: string): string => (existsSync(file) ? readText(file) : '');

/** Whether most of the packages that members need for development alone are missing. One may be there for another's sake. */
function lacksDevelopment({ members, siblingFor }: Workspace): boolean {
  const locate = locator(undefined);
  const found = members.flatMap(({ directory, manifest }) =>
    stringEntries(manifest.devDependencies)
      .filter(
        ([name, range]) => name !== 'tsbt' && !manifest.dependencies?.[name] && !siblingFor(directory, name, range),
      )
      .map(([name]) => locate(directory, name)),
  );
  return found.filter(Boolean).length * 2 < found.length;
}

const lastInstalls: Record<
  Workspace['layout']['manager']['name'],
  (modules: string, workspace: Workspace) => LastInstall
> = {
  npm(modules, { layout }) {
    const file = join(modules, '.package-lock.json');
    const packages = readIfValid(file)?.packages;
    const has = (name: string, { directory }: Member): boolean =>
      !isRecord(packages) ||
      [layout.root, directory].some(
        (folder) => relativePath(layout.root, join(folder, 'node_modules', name)) in packages,
      );
    return { time: timeOf(file), has };
  },
  pnpm(modules, workspace) {
    const folders = installsOf(workspace).map(({ root }) => join(root, 'node_modules'));
    const records = folders.map((folder) => join(folder, '.modules.yaml'));
    const lists = folders.map((folder) => join(folder, '.pnpm', 'lock.yaml'));
    const state = ['-v1', ''].map((version) => join(modules, `.pnpm-workspace-state${version}.json`)).find(existsSync);
    const isFiltered = state !== undefined && readIfValid(state)?.filteredInstall === true;
    const isProduction = records.some((file) => /^\s+"?devDependencies"?: false/m.test(textOf(file)));
    const listed = lists.map(textOf).join('\n');
    return {
      time: Math.max(...[...records, ...lists, ...(isFiltered ? [state] : [])].map(timeOf)),
      omits: isProduction ? 'development' : isFiltered ? 'members' : undefined,
      has: (name) => !listed.trim() || ['', "'", '/'].some((mark) => listed.includes(`\n  ${mark}${name}@`)),
    };
  },
  yarn(modules) {
    const [state, integrity] = [join(modules, '.yarn-state.yml'), join(modules, '.yarn-integrity')];
    const listed = textOf(state);
    if (listed) return { time: timeOf(state), has: (name) => listed.includes(`\n"${name}@`) };
    const isProduction = [readIfValid(integrity)?.flags].flat().includes('production');
    return { time: timeOf(integrity), omits: isProduction ? 'development' : undefined, has: () => true };
  },
  // Bun keeps no record, so what it has installed must speak.
  bun(modules, workspace) {
    const store = join(modules, '.bun');
    const folder = existsSync(store) ? store : modules;
    const entries = existsSync(folder) ? readdirSync(folder).filter((name) => !/^(\.|tsbt$)/.test(name)) : [];
    const time = entries.reduce((latest, name) => Math.max(latest, lstatSync(join(folder, name)).mtimeMs), 0);
    const isStored = (name: string): boolean => entries.some((entry) => entry.startsWith(`${name.replace('/', '+')}@`));
    const isLinked = ({ directory, manifest }: Member): boolean =>
      directory === workspace.layout.root || existsSync(join(modules, manifest.name ?? ''));
    let lacks: boolean | undefined;
    return {
      time,
      has: (name, member, isDevelopment) =>
        folder === store
          ? isStored(name)
          : isLinked(member) && !(isDevelopment && (lacks ??= lacksDevelopment(workspace))),
    };
  },
};

/**
 * Sets apart the faults that come of a production or a filtered install. An install was one of those if the package
 * manager says so, or if it saw the manifest and the lockfile as they are now and still did not install a package. Such
 * a tree is left alone until they change.
 */
export function findShortfall(workspace: Workspace, all: readonly Fault[], env: Environment): Shortfall {
  const { layout } = workspace;
  const whole = { faults: all, leftOut: [], isProduction: false };
  if (!all.some(({ wanted }) => wanted)) return whole;
  const { time, omits, has } = lastInstalls[layout.manager.name](join(layout.root, 'node_modules'), workspace);
  if (time === 0) return whole;
  const lockedAt = Math.max(...installsOf(workspace).map((each) => timeOf(lockfilePath(each))));
  const sawLockfile = lockedAt > 0 && lockedAt <= time;
  const wasSeen = ({ wanted }: Fault): boolean => sawLockfile && !!wanted && timeOf(manifestFile(wanted.by)) <= time;
  const wasSkipped = (fault: Fault): boolean => {
    const { wanted, isMissing, unlinked } = fault;
    // Some stores list no members.
    const isTold = !unlinked || layout.manager.name === 'npm';
    return !!wanted && !!isMissing && isTold && wasSeen(fault) && !has(wanted.name, wanted.by, wanted.isDevelopment);
  };
  const isProduction = omits === 'development' || (env.NODE_ENV === 'production' && lacksDevelopment(workspace));
  const isPartial = omits === 'members' || all.some(wasSkipped);
  const leftOut = all.filter((fault) => (isProduction && fault.wanted?.isDevelopment) || (isPartial && wasSeen(fault)));
  if (leftOut.length === 0) return { ...whole, isProduction };
  const rest = all.filter((fault) => !leftOut.includes(fault) && !fault.isDrift);
  const mayLack = isPartial && sawLockfile ? 'any' : 'development';
  const drift = all.some(({ isDrift }) => isDrift) ? findLockfileDrift(workspace, mayLack) : [];
  return { faults: [...rest, ...drift], leftOut, isProduction };
}
