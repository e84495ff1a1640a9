import { existsSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writeAtomically, type Environment } from 'tsbt';
import type { Workspace } from './discovery.ts';
import { findUnmetDependencies, readIfValid, type Fault } from './installed-tree.ts';
import type { Layout } from './layout.ts';
import { findLockfileDrift, installationStamp, installsOf } from './lockfile.ts';
import type { Member } from './members.ts';

/** Holds the root that is being installed, in the environment of the package manager and its scripts. */
export const installingVariable = 'TSBT_INSTALLING';

const formatVersion = 1;

/** Whether tsbt was started by an install of this workspace, as by a `prepare` script. It must not start another. */
export function isWithinInstall({ root }: Layout, env: Environment): boolean {
  if (env[installingVariable] === root) return true;
  const isLifecycle = /^((pre|post)?(install|prepare))$/.test(env.npm_lifecycle_event ?? '');
  return isLifecycle && (env.npm_config_local_prefix ?? env.PROJECT_CWD ?? env.INIT_CWD) === root;
}

/** For a workspace whose tree was right when last checked: the paths that showed it, and their state then. */
const verdicts = new WeakMap<Workspace, { paths: readonly string[]; times: string; install: string }>();

/** The same as {@link findFaults} for all members, but a few `stat` calls if this process has found the tree right before. */
export function checkTree(workspace: Workspace): Fault[] {
  const verdict = verdicts.get(workspace);
  const { layout } = workspace;
  const install = installationStamp(installsOf(workspace));
  const timesOf = (paths: readonly string[]): number[] =>
    paths.map((path) => statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? 0);
  if (verdict?.install === install && timesOf(verdict.paths).join() === verdict.times) return [];
  const startedAt = Date.now();
  const evidence = new Set([recordFile(layout)]);
  const faults = findFaults(workspace, undefined, evidence);
  const times = timesOf([...evidence]);
  // A path that changed just now could change again and keep its time.
  const isSettled = times.every((time) => time < startedAt - (time % 1000 === 0 ? 2000 : 50));
  if (faults.length === 0 && isSettled) verdicts.set(workspace, { paths: [...evidence], times: times.join(), install });
  return faults;
}

/** The reasons to run the package manager. With `members`, only their own dependencies are looked at. */
export function findFaults(workspace: Workspace, members?: readonly Member[], evidence?: Set<string>): Fault[] {
  const { layout } = workspace;
  const faults = members ? findUnmetDependencies(workspace, members) : allFaults(workspace, evidence);
  const record = readIfValid(recordFile(layout));
  if (record?.version !== formatVersion || record.stamp !== installationStamp(installsOf(workspace))) return faults;
  if (record.failed) return members || faults.length > 0 ? faults : [{ text: 'the last install did not finish' }];
  const excused = new Set(Array.isArray(record.faults) ? record.faults : []);
  return faults.filter(({ text }) => !excused.has(text));
}

/**
 * Notes the faults that a successful install has left, and gives them. The package manager has the last word, for it
 * knows hooks and settings that tsbt does not, so they start no further install until the lockfile or the tree changes.
 */
export function recordSuccess(workspace: Workspace, isProduction: boolean): Fault[] {
  writeAtomically(markFile(workspace.layout), '');
  const isMeant = ({ wanted }: Fault): boolean => !(isProduction && wanted?.isDevelopment);
  const faults = allFaults(workspace).filter(isMeant);
  if (faults.length > 0) writeRecord(workspace, { faults: faults.map(({ text }) => text) });
  else rmSync(recordFile(workspace.layout), { force: true });
  return faults;
}

/** Notes that a tree may look complete and not be, as when every package is in place but an install script has failed. */
export function recordFailure(workspace: Workspace): void {
  if (existsSync(join(workspace.layout.root, 'node_modules'))) writeRecord(workspace, { failed: true });
}

function writeRecord(workspace: Workspace, fields: object): void {
  const file = recordFile(workspace.layout);
  // Making the folder can change the stamp.
  mkdirSync(dirname(file), { recursive: true });
  writeAtomically(
    file,
    JSON.stringify({ version: formatVersion, stamp: installationStamp(installsOf(workspace)), ...fields }),
  );
}

function allFaults(workspace: Workspace, evidence?: Set<string>): Fault[] {
  return [...findUnmetDependencies(workspace, workspace.members, evidence), ...findLockfileDrift(workspace)];
}

function recordFile({ root }: Layout): string {
  return join(root, 'node_modules', '.cache', 'tsbt', 'install.json');
}

/** An empty file whose time is that of the last install that tsbt ran. One that changes nothing leaves no other trace. */
export function markFile(layout: Layout): string {
  return join(dirname(recordFile(layout)), 'installed');
}

/** The first of some faults, and how many follow. */
export function summarize(faults: readonly Fault[]): string {
  return `${faults[0]?.text}${faults.length > 1 ? `, and ${faults.length - 1} more` : ''}`;
}
