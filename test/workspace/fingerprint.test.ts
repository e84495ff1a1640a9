import { mkdirSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { RecordingReader, relativePath } from 'tsbt';
import { expect, test, vi } from 'vitest';
import { readWorkspace } from '../../plugins/workspace/discovery.ts';
import { fingerprinter } from '../../plugins/workspace/fingerprint.ts';
import { PackageIndex, type Scan } from '../../plugins/workspace/package-index.ts';
import { makeTree, write, type Tree } from './tree.ts';

const installed = (name: string, dependencies = {}, at = `node_modules/${name}`): Tree => ({
  [`${at}/package.json`]: { name, version: '1.0.0', dependencies },
  [`${at}/index.js`]: 'one',
});

function makeWorkspace(): string {
  const root = makeTree({
    'package.json': { workspaces: ['p/*'], devDependencies: { tool: '1', util: '*' } },
    'p/app/package.json': { name: 'app', dependencies: { util: '*' } },
    'p/util/package.json': { name: 'util', dependencies: { pad: '1' }, devDependencies: { mock: '1' } },
    'p/other/package.json': { name: 'other', dependencies: { stored: '1' } },
    ...installed('tool'),
    ...installed('mock'),
    ...installed('unused'),
    ...installed('pad', { deep: '1' }),
    ...installed('deep', { pad: '1' }),
    ...installed('stored', { deep: '1' }, 'node_modules/.pnpm/s/node_modules/stored'),
    ...installed('deep', {}, 'node_modules/.pnpm/s/node_modules/deep'),
  });
  const links = {
    'node_modules/util': 'p/util',
    'p/other/node_modules/stored': 'node_modules/.pnpm/s/node_modules/stored',
  };
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    symlinkSync(join(root, target), join(root, path));
  }
  return root;
}

function fingerprints(root: string, scan: Partial<Scan> = {}): Record<string, unknown> {
  const { members } = readWorkspace(new RecordingReader(), root);
  const projects = new Map(members.map(({ directory, manifest }) => [directory, { manifest, linked: new Map() }]));
  const digests = new PackageIndex(join(root, 'target', 'digests.json'));
  const of = fingerprinter(root, projects, digests.lookup({ install: '', limit: 100, patched: [], ...scan }));
  const all = members.slice(1).map(({ directory }) => [relativePath(join(root, 'p'), directory), of(directory)]);
  digests.save();
  return Object.fromEntries(all);
}

function affectedBy(root: string, change: () => void, scan?: Partial<Scan>): string[] {
  // Digests are kept only for files that have been still for a moment.
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000);
  const before = fingerprints(root);
  clock.mockRestore();
  change();
  const after = fingerprints(root, scan);
  return Object.keys(after).filter((name) => !isDeepStrictEqual(before[name], after[name]));
}

test.each([
  ['node_modules/pad/index.js', ['app', 'util']],
  ['node_modules/deep/new.js', ['app', 'util']],
  ['node_modules/mock/index.js', ['util']],
  ['node_modules/.pnpm/s/node_modules/deep/index.js', ['other']],
  ['node_modules/tool/index.js', ['app', 'other', 'util']],
  ['node_modules/unused/index.js', []],
  ['node_modules/pad/.cache/state', []],
  ['p/util/index.js', []],
])('patching %s affects %j', (file, expected) => {
  const root = makeWorkspace();
  expect(affectedBy(root, () => write(root, { [file]: 'patched' }))).toEqual(expected);
});

test.each<[string, string, Partial<Scan>, string[]]>([
  ['a direct dependency comes first', 'pad/index.js', { limit: 8 }, ['app', 'util']],
  ['an edit in place is not looked for', 'deep/index.js', { limit: 8 }, []],
  ['a replaced package is seen', 'deep/new.js', { limit: 0 }, ['app', 'util']],
  ['an install makes all count', 'deep/index.js', { limit: 0, install: 'later' }, ['app', 'util']],
  ['a package that has a patch file counts', 'deep/index.js', { limit: 0, patched: ['deep'] }, ['app', 'util']],
])('with more files than the limit, %s', (_, file, scan, expected) => {
  const root = makeWorkspace();
  expect(affectedBy(root, () => write(root, { [`node_modules/${file}`]: 'patched' }), scan)).toEqual(expected);
});

test('a patch that keeps the size and the time is seen', () => {
  const root = makeWorkspace();
  const file = join(root, 'node_modules/mock/index.js');
  utimesSync(file, 1000, 1000);
  const { ctimeMs } = statSync(file);
  const patch = () => {
    do {
      write(root, { 'node_modules/mock/index.js': 'two' });
      utimesSync(file, 1000, 1000);
    } while (statSync(file).ctimeMs === ctimeMs);
  };
  expect(affectedBy(root, patch)).toEqual(['util']);
});

test('another checkout has the same fingerprints, and a damaged record changes none', () => {
  const root = makeWorkspace();
  write(root, { 'target/digests.json': '{"version":2,"packages":{' });
  expect(fingerprints(root)).toEqual(fingerprints(makeWorkspace()));
});
