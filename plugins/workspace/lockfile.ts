import { existsSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isRecord, readText } from 'tsbt';
import { installedVersion, readIfValid, type Fault } from './installed-tree.ts';
import { lockfilePath, stringEntries, type Layout } from './layout.ts';

/** The file in `node_modules` where a package manager lists what it installed, and how to compare it with the lockfile. */
interface Receipt {
  readonly file: string;
  readonly agrees: (receipt: string, lockfile: string) => boolean;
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

function findReceipt({ root, manager }: Pick<Layout, 'root' | 'manager'>): Receipt | undefined {
  return receipts[manager.name]
    .map((receipt) => ({ ...receipt, file: join(root, 'node_modules', receipt.file) }))
    .find(({ file }) => existsSync(file));
}

/** A text that changes whenever the lockfile is edited or the package manager installs. */
export function installationStamp(layout: Pick<Layout, 'root' | 'manager'>): string {
  const stamp = (file: string | undefined): string => {
    const stats = file === undefined ? undefined : statSync(file, { throwIfNoEntry: false });
    return stats ? `${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : 'none';
  };
  return `${stamp(lockfilePath(layout))} ${stamp(findReceipt(layout)?.file)}`;
}

/** When the package manager last wrote its list of what is installed; 0 if there is none. */
export function installedAt(layout: Layout): number {
  const receipt = findReceipt(layout);
  return receipt ? statSync(receipt.file).mtimeMs : 0;
}

/** Says so if the lockfile has moved on since the last install, as after a `git pull`. */
export function findLockfileDrift(layout: Layout): Fault[] {
  const { lockfile } = layout.manager;
  const receipt = findReceipt(layout);
  if (!lockfile || !receipt || !existsSync(lockfile)) return [];
  if (statSync(lockfile).ctimeMs <= statSync(receipt.file).mtimeMs) return [];
  return receipt.agrees(receipt.file, lockfile) ? [] : [{ text: `${basename(lockfile)} has changed` }];
}

function npmAgrees(receipt: string, lockfile: string): boolean {
  const [installed, locked] = [receipt, lockfile].map((file) => readIfValid(file)?.packages);
  if (!isRecord(installed) || !isRecord(locked)) return true;
  return Object.entries(locked).every(([path, wanted]) => {
    if (!path.includes('node_modules/') || !isRecord(wanted)) return true;
    const actual = installed[path];
    if (!isRecord(actual)) return Boolean(wanted.optional || wanted.devOptional || wanted.peer);
    const isSameContent = !wanted.integrity || !actual.integrity || wanted.integrity === actual.integrity;
    return actual.version === wanted.version && isSameContent;
  });
}

// A filtered install lists only part of the lockfile, so the test is that nothing installed has left it.
function pnpmAgrees(receipt: string, lockfile: string): boolean {
  const locked = new Set(readText(lockfile).split(/\r?\n/));
  return readText(receipt)
    .split(/\r?\n/)
    .every((line) => locked.has(line) || !/^ {2}\S+@/.test(line));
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
