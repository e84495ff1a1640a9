import { accessSync, constants, existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BuildError, globMatcher, isInside, readManifest, relativePath, type FileReader, type Manifest } from 'tsbt';
import { otherManifests } from '../../toolkit/package-managers/manifest-formats.ts';
import { gitIgnoreTest } from './git-ignore.ts';
import { majorVersion, type Layout } from './layout.ts';
import { readTsconfig } from './references.ts';

/** A folder that the package manager installs for. */
export interface Member {
  readonly directory: string;
  readonly manifest: Manifest;
}

/** The file that a member's manifest is in, which under pnpm need not be `package.json`. */
export function manifestFile({ directory }: Pick<Member, 'directory'>): string {
  const usual = join(directory, 'package.json');
  return [usual, ...otherManifests.map((name) => join(directory, name))].find(existsSync) ?? usual;
}

interface Pattern {
  readonly glob: string;
  readonly excludes: boolean;
}

type Matcher = (path: string) => boolean;

const globSyntax = /[*?[\]{}()]/;

/**
 * The members of a workspace, without its root, sorted by folder. They are those that its package manager finds on a
 * clean checkout: a `package.json` that a build has left in a member's output folder makes no member.
 * With `towards`, only that folder and those above it are looked at.
 */
export function findMembers(files: FileReader, layout: Layout, towards?: string): Member[] {
  const found = new Map<string, Member>();
  const patterns = (layout.patterns ?? []).map(parsePattern);
  for (const [index, { glob, excludes }] of patterns.entries()) {
    if (excludes) continue;
    const exclusions = exclusionsFor(files, layout, patterns, index).map((excluded) =>
      matcher(`${excluded}/package.json`),
    );
    for (const member of expand(files, layout.root, glob, towards)) {
      const isExcluded = (matches: Matcher): boolean =>
        matches(`${relativePath(layout.root, member.directory)}/package.json`);
      if (member.directory !== layout.root && !exclusions.some(isExcluded)) found.set(member.directory, member);
    }
  }
  if (layout.manager.name === 'yarn') {
    for (const nested of [...found.values()].flatMap((member) => nestedMembers(files, layout, member, towards))) {
      found.set(nested.directory, nested);
    }
  }
  return [...found.values()].sort((a, b) => (a.directory < b.directory ? -1 : 1));
}

/** Indexes members by package name, and refuses a name that two of them have. */
export function indexByName(root: string, members: readonly Member[]): Map<string, Member> {
  const byName = new Map<string, Member>();
  for (const member of members) {
    const { name } = member.manifest;
    if (!name) continue;
    const other = byName.get(name);
    if (other) {
      const folders = [other, member].map(({ directory }) => relativePath(root, directory)).join(' and ');
      throw new BuildError(`Two members of the workspace are named "${name}": ${folders}.`, {
        position: { file: manifestFile(member) },
        hint: 'Rename one, or leave it out of the workspace with a "!" pattern.',
      });
    }
    byName.set(name, member);
  }
  return byName;
}

function parsePattern(pattern: string): Pattern {
  const marks = /^!*(?!\()/.exec(pattern)?.[0].length ?? 0;
  const segments = pattern.slice(marks).split(/[\\/]/);
  return { glob: segments.filter((part) => part !== '' && part !== '.').join('/'), excludes: marks % 2 === 1 };
}

/** The globs that take members away from one pattern. Each package manager has rules of its own for `!`. */
function exclusionsFor(files: FileReader, { manager }: Layout, patterns: readonly Pattern[], index: number): string[] {
  const excluding = (holds: (glob: string, position: number) => boolean): string[] =>
    patterns.filter(({ glob, excludes }, at) => excludes && holds(glob, at)).map(({ glob }) => glob);
  const all = excluding(() => true);
  if (all.length === 0) return all;
  switch (manager.name) {
    case 'pnpm':
      return all;
    case 'npm':
      return excluding((glob, at) => {
        const later = patterns.slice(at + 1).filter((other) => !other.excludes && `${other.glob}/**` !== glob);
        return !later.some((other) => matcher(glob)(other.glob));
      });
    case 'bun':
      return excluding((_, at) => at > index || globSyntax.test(patterns[index]?.glob ?? ''));
    case 'yarn': {
      const header = manager.lockfile && files.readText(manager.lockfile)?.slice(0, 200);
      const isClassic = (majorVersion(manager) ?? (header?.includes('yarn lockfile v1') ? 1 : 2)) === 1;
      return isClassic ? [] : all.flatMap((glob) => [glob, `${glob}/**`]);
    }
  }
}

function matcher(glob: string): Matcher {
  if (!globSyntax.test(glob)) return (path) => path === glob;
  return globMatcher([glob]);
}

/** Yarn lets a member have members of its own. */
function nestedMembers(files: FileReader, layout: Layout, { directory, manifest }: Member, towards?: string): Member[] {
  if (!Array.isArray(manifest.workspaces) || !isInside(layout.root, directory)) return [];
  const patterns = manifest.workspaces.filter((pattern) => typeof pattern === 'string' && !pattern.includes('..'));
  return findMembers(files, { ...layout, root: directory, patterns }, towards);
}

/** The packages that a glob names. Walking only what it can match is much quicker than a general file search. */
function expand(files: FileReader, root: string, glob: string, towards?: string): Member[] {
  const alternatives = /\{([^{}]*,[^{}]*)\}/.exec(glob);
  if (alternatives) {
    const [before, after] = [
      glob.slice(0, alternatives.index),
      glob.slice(alternatives.index + alternatives[0].length),
    ];
    return alternatives[1]!.split(',').flatMap((choice) => expand(files, root, before + choice + after, towards));
  }
  const segments = glob.split('/');
  const members: Member[] = [];
  const visited = new Set<string>();
  const isOutput = outputTest(files, root);

  const visit = (directory: string, position: number): void => {
    if (visited.has(`${position} ${directory}`) || (towards && !isInside(directory, towards))) return;
    visited.add(`${position} ${directory}`);
    const segment = segments[position];
    if (segment === undefined) {
      const manifest = readManifest(files, directory);
      if (manifest) members.push({ directory, manifest });
    } else if (!globSyntax.test(segment)) {
      visit(join(directory, segment), position + 1);
    } else {
      const isDeep = segment === '**';
      if (isDeep) visit(directory, position + 1);
      const matches = isDeep || segment === '*' ? undefined : matcher(segment);
      for (const { name, isDirectory, isLink } of files.list(directory)) {
        if (!isDirectory || name === 'node_modules' || name === 'bower_components') continue;
        if ((name.startsWith('.') && !segment.startsWith('.')) || matches?.(name) === false) continue;
        const child = join(directory, name);
        // `**` takes a linked folder as a member but does not search it, so a loop of links ends.
        try {
          if (!isOutput(child)) visit(child, isDeep && !isLink ? position : position + 1);
        } catch (error) {
          if (!isClosed(child)) throw error;
        }
      }
    }
  };
  visit(root, 0);
  return members;
}

/** Whether a folder is closed to this user, as a database's volume may be. It then holds no member of theirs. */
function isClosed(directory: string): boolean {
  try {
    accessSync(directory, constants.R_OK | constants.X_OK);
    return false;
  } catch {
    return true;
  }
}

/** Tells the folders that builds write: the root's `target`, and in a member its output and whatever git ignores. */
function outputTest(files: FileReader, root: string): (directory: string) => boolean {
  const owners = new Map<string, string | undefined>();
  const ownerOf = (directory: string): string | undefined => {
    if (directory.length <= root.length) return undefined;
    if (!owners.has(directory)) {
      owners.set(directory, files.hasFile(join(directory, 'package.json')) ? directory : ownerOf(dirname(directory)));
    }
    return owners.get(directory);
  };
  const isIgnored = gitIgnoreTest(root, (file) => files.readText(file));
  return (directory) => {
    const parent = dirname(directory);
    if (parent === root) return basename(directory) === 'target' && !files.hasFile(join(directory, 'package.json'));
    const owner = ownerOf(parent);
    if (owner === undefined) return false;
    const outDir = readTsconfig(files, join(owner, 'tsconfig.json'))?.outDir ?? 'dist';
    return directory === resolve(owner, outDir) || isIgnored(directory, true);
  };
}
