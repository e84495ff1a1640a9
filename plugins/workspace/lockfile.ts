import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord, readText, relativePath } from 'tsbt';
import type { Workspace } from './discovery.ts';
import { installedVersion, readIfValid, type Fault } from './installed-tree.ts';
import { lockfilePath, stringEntries, type Layout } from './layout.ts';

/** A folder that has a lockfile and a `node_modules` to match. */
type Install = Pick<Layout, 'root' | 'manager'>;

/** The packages of the lockfile that an install was not meant to have. */
type Lack = 'development' | 'any';

/** The root, and each member too where pnpm keeps a lockfile for each. */
export function installsOf({ layout, members }: Pick<Workspace, 'layout' | 'members'>): Install[] {
  const apart = layout.hasMemberLockfiles ? members.filter(({ directory }) => directory !== layout.root) : [];
  const ofMember = (root: string): Install => ({
    root,
    manager: { name: 'pnpm', lockfile: join(root, 'pnpm-lock.yaml') },
  });
  return [layout, ...apart.map(({ directory }) => ofMember(directory))];
}

/** The file in `node_modules` where a package manager lists what it installed, and how to compare it with the lockfile. */
interface Receipt {
  readonly file: string;
  readonly agrees: (receipt: string, lockfile: string, mayLack?: Lack) => boolean;
}

const receipts: Record<Layout['manager']['name'], readonly Receipt[]> = {
  npm: [{ file: '.package-lock.json', agrees: npmAgrees }],
  pnpm: [{ file: join('.pnpm', 'lock.yaml'), agrees: pnpmAgrees }],
  yarn: [
    { file: '.yarn-state.yml', agrees: yarnAgrees },
    { file: '.yarn-integrity', agrees: classicYarnAgrees },
  ],
  bun: [
    { file: '.bun', agrees: isolatedBunAgrees },
    { file: '.', agrees: bunAgrees },
  ],
};

function findReceipt({ root, manager }: Install): Receipt | undefined {
  return receipts[manager.name]
    .map((receipt) => ({ ...receipt, file: join(root, 'node_modules', receipt.file) }))
    .find(({ file }) => existsSync(file));
}

/** A text that changes whenever a lockfile is edited or the package manager installs. */
export function installationStamp(installs: readonly Install[]): string {
  const stamp = (file: string | undefined): string => {
    const stats = file === undefined ? undefined : statSync(file, { throwIfNoEntry: false });
    return stats ? `${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : 'none';
  };
  return installs.map((each) => `${stamp(lockfilePath(each))} ${stamp(findReceipt(each)?.file)}`).join(' ');
}

/** When the package manager last wrote a list of what is installed; 0 if there is none. */
export function installedAt(workspace: Workspace): number {
  const lists = installsOf(workspace).flatMap((each) => findReceipt(each) ?? []);
  return Math.max(0, ...lists.map(({ file }) => statSync(file).mtimeMs));
}

/** Names each lockfile that has moved on since the last install, as after a `git pull`. */
export function findLockfileDrift(workspace: Workspace, mayLack?: Lack): Fault[] {
  return installsOf(workspace).flatMap((each) => {
    const { lockfile } = each.manager;
    const receipt = findReceipt(each);
    if (!lockfile || !receipt || !existsSync(lockfile)) return [];
    if (statSync(lockfile).ctimeMs <= statSync(receipt.file).mtimeMs) return [];
    if (receipt.agrees(receipt.file, lockfile, mayLack)) return [];
    return { text: `${relativePath(workspace.layout.root, lockfile)} has changed`, isDrift: true };
  });
}

function npmAgrees(receipt: string, lockfile: string, mayLack?: Lack): boolean {
  const [installed, locked] = [receipt, lockfile].map((file) => readIfValid(file)?.packages);
  if (!isRecord(installed) || !isRecord(locked)) return true;
  return Object.entries(locked).every(([path, wanted]) => {
    if (!path.includes('node_modules/') || !isRecord(wanted)) return true;
    const actual = installed[path];
    const isLeftOut = mayLack === 'any' || (mayLack && wanted.dev);
    if (!isRecord(actual)) return Boolean(isLeftOut || wanted.optional || wanted.devOptional || wanted.peer);
    const isSameContent = !wanted.integrity || !actual.integrity || wanted.integrity === actual.integrity;
    return actual.version === wanted.version && isSameContent;
  });
}

/** The version that each member gets of each of its dependencies, by a text that names the two. */
function pnpmChoices(lines: readonly string[]): Map<string, string> {
  const choices = new Map<string, string>();
  let [isInside, member, name] = [false, '', ''];
  for (const line of lines) {
    if (/^\S/.test(line)) isInside = line === 'importers:';
    else if (!isInside) continue;
    else if (/^ {2}\S/.test(line)) member = line;
    else if (/^ {6}\S/.test(line)) name = line;
    else if (line.startsWith('        version: ')) choices.set(member + name, line);
  }
  return choices;
}

// A filtered install lists only part of the lockfile, so the test is that nothing installed has left it. A member may
// also have moved to a version that was installed already, for another.
function pnpmAgrees(receipt: string, lockfile: string): boolean {
  const [installed, locked] = [readText(receipt).split(/\r?\n/), readText(lockfile).split(/\r?\n/)];
  const [lines, wanted] = [new Set(locked), pnpmChoices(locked)];
  return (
    installed.every((line) => lines.has(line) || !/^ {2}\S+@/.test(line)) &&
    [...pnpmChoices(installed)].every(([choice, version]) => (wanted.get(choice) ?? version) === version)
  );
}

function yarnAgrees(receipt: string, lockfile: string): boolean {
  const locked = new Set(readText(lockfile).match(/(?<=^ {2}resolution: ").*(?=")/gm));
  const installed = readText(receipt).match(/(?<=^")\S+(?=":)/gm) ?? [];
  return installed.every((locator) => locked.has(locator.replace(/virtual:\w+#/, '')) || !locator.includes('npm:'));
}

function classicYarnAgrees(receipt: string, lockfile: string): boolean {
  const locked = new Set(readText(lockfile).match(/(?<=^ {2}resolved "?)[^"\s]+/gm));
  return stringEntries(readIfValid(receipt)?.lockfileEntries).every(([, source]) => !source || locked.has(source));
}

/** Each package in Bun's text lockfile: where hoisting puts it, and its name and version. */
function bunPackages(lockfile: string): { place: string; name: string; version: string }[] {
  const locked = lockfile.endsWith('.lock') ? readIfValid(lockfile)?.packages : undefined;
  return Object.entries(isRecord(locked) ? locked : {}).flatMap(([place, entry]) => {
    const [, name, version] = /^(.+)@(\d[^@]*)$/.exec(String([entry].flat()[0])) ?? [];
    return name === undefined || version === undefined ? [] : { place, name, version };
  });
}

// Bun keeps no list, so the packages at the top of `node_modules` are read.
function bunAgrees(modules: string, lockfile: string): boolean {
  return bunPackages(lockfile).every(
    ({ place, version }) => (installedVersion(join(modules, place)) ?? version) === version,
  );
}

// Its store keeps old versions, but links one that is in use under each name.
function isolatedBunAgrees(store: string, lockfile: string): boolean {
  const packages = bunPackages(lockfile);
  const locked = new Set(packages.map(({ name, version }) => `${name}@${version}`));
  return [...new Set(packages.map(({ name }) => name))].every((name) => {
    const version = installedVersion(join(store, 'node_modules', name));
    return version === undefined || locked.has(`${name}@${version}`);
  });
}
