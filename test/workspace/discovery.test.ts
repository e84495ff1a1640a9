import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { RecordingReader, relativePath } from 'tsbt';
import { describe, expect, test } from 'vitest';
import { findWorkspaceRoot, readWorkspace } from '../../plugins/workspace/discovery.ts';
import { makeTree, type Tree } from './tree.ts';

const read = (root: string) => readWorkspace(new RecordingReader(), root);
const membersOf = (root: string) =>
  read(root)
    .members.map(({ directory }) => relativePath(root, directory))
    .filter(Boolean);

function edgesOf(tree: Tree): string[] {
  const root = makeTree({ 'package.json': { workspaces: ['*'] }, ...tree });
  return read(root).edges.map(
    ({ from, to, closes }) => `${relativePath(root, from)}>${relativePath(root, to)}${closes ? ' (tests)' : ''}`,
  );
}

const managers = {
  npm: (workspaces: string[]): Tree => ({ 'package.json': { workspaces } }),
  pnpm: (globs: string[]): Tree => ({
    'pnpm-workspace.yaml': `packages:\n${globs.map((glob) => `  - '${glob}'\n`).join('')}`,
  }),
  yarn1: (packages: string[]): Tree => ({
    'package.json': { workspaces: { packages } },
    'yarn.lock': '# yarn lockfile v1',
  }),
  yarn4: (workspaces: string[]): Tree => ({ 'package.json': { workspaces, packageManager: 'yarn@4.0.0' } }),
  bun: (workspaces: string[]): Tree => ({ 'package.json': { workspaces }, 'bun.lock': '{}' }),
};

describe('members', () => {
  const folders = ['p/a', 'p/a/node_modules/dep', 'p/b', 'p/b/inner', 'p/.hidden', 'apps/my app', 'apps/été', 'tools'];
  const packages = Object.fromEntries(folders.map((folder, at) => [`${folder}/package.json`, { name: `n${at}` }]));
  type Expected = { usual: string[] } & Partial<Record<string, string[]>>;

  // The expected lists are what each package manager's own listing gave.
  test.each<[string[], Expected]>([
    [['p/*/', './apps/*', 'tools/'], { usual: ['apps/my app', 'apps/été', 'p/a', 'p/b', 'tools'] }],
    [['p/**'], { usual: ['p/a', 'p/b', 'p/b/inner'] }],
    [['{p,missing}/*/*'], { usual: ['p/b/inner'] }],
    [['p/**', '!./p/b/'], { usual: ['p/a', 'p/b/inner'], yarn4: ['p/a'], yarn1: ['p/a', 'p/b', 'p/b/inner'] }],
    [['p/**', '!p/b/**'], { usual: ['p/a'], yarn1: ['p/a', 'p/b', 'p/b/inner'] }],
    [['!p/a', 'p/*'], { usual: ['p/b'], yarn1: ['p/a', 'p/b'] }],
  ])('%j', (patterns, expected) => {
    for (const [name, configure] of Object.entries(managers)) {
      expect(membersOf(makeTree({ ...packages, ...configure(patterns) })), name).toEqual(
        expected[name] ?? expected.usual,
      );
    }
  });

  test('a manifest that a build has left behind makes no member', () => {
    const root = makeTree({
      ...managers.npm(['p/**']),
      '.gitignore': '.next\nout\n',
      'p/a/package.json': { name: 'a' },
      'p/a/dist/package.json': { name: 'a' },
      'p/a/out/server/package.json': { name: 'a' },
    });
    expect(membersOf(root)).toEqual(['p/a']);
  });

  test('loops of links and dangling links are passed over', () => {
    const root = makeTree({ ...managers.npm(['p/**']), 'p/a/package.json': { name: 'a' } });
    symlinkSync('..', join(root, 'p/a/up'));
    symlinkSync('nowhere', join(root, 'p/gone'));
    expect(membersOf(root)).toEqual(['p/a']);
  });

  test("only Yarn looks for a member's own members", () => {
    const nested = { 'a/package.json': { workspaces: ['b'] }, 'a/b/package.json': {} };
    expect(membersOf(makeTree({ ...nested, ...managers.yarn4(['a']) }))).toEqual(['a', 'a/b']);
    expect(membersOf(makeTree({ ...nested, ...managers.npm(['a']) }))).toEqual(['a']);
  });

  test('a BOM, CRLF, UTF-16 and comments change nothing', () => {
    const edges = edgesOf({
      'pnpm-workspace.yaml': '\uFEFFpackages: # all\r\n  - "*"  \r\n\r\n',
      'a/package.json': Buffer.from('\uFEFF{"name":"a",\r\n"dependencies":{"b":"workspace:*"}}', 'utf16le'),
      'b/package.json': '\uFEFF{"name":"b"}\r\n',
      'b/tsconfig.json': '\uFEFF{ // comment\r\n "references": [{ "path": "../c" },], }',
      'c/package.json': {},
    });
    expect(edges).toEqual(['a>b', 'b>c']);
  });

  test('patterns that are no list are refused', () => {
    expect(() => read(makeTree({ 'package.json': { workspaces: 'p/*' } }))).toThrow('"workspaces" must be a list');
    expect(() => read(makeTree({ 'pnpm-workspace.yaml': 'packages: [a\n' }))).toThrow('not valid YAML');
  });
});

describe('edges', () => {
  const dependingOn = (range: string, more: Tree = {}) =>
    edgesOf({
      'a/package.json': { name: 'a', dependencies: { b: range } },
      'b/package.json': { name: 'b', version: '2.1.0' },
      ...more,
    });

  test.each(['*', '^2.0.0', '>=2 <3', 'workspace:^', 'workspace:../b', 'file:../b', 'link:../b'])(
    '%s is one',
    (range) => {
      expect(dependingOn(range)).toEqual(['a>b']);
    },
  );

  test.each(['^1.0.0', '2.0.0', 'npm:b@2.1.0', 'latest', 'github:x/b', 'file:../b.tgz'])('%s is none', (range) => {
    expect(dependingOn(range)).toEqual([]);
  });

  test('pnpm links a plain range only where it is told to', () => {
    expect(dependingOn('^2.0.0', managers.pnpm(['*']))).toEqual([]);
    expect(dependingOn('^2.0.0', { ...managers.pnpm(['*']), '.npmrc': 'link-workspace-packages=true' })).toEqual([
      'a>b',
    ]);
  });

  test('catalogs and overrides are applied', () => {
    expect(dependingOn('catalog:', { 'pnpm-workspace.yaml': 'packages: ["*"]\ncatalog:\n  b: workspace:*' })).toEqual([
      'a>b',
    ]);
    expect(dependingOn('1.0.0', { 'package.json': { workspaces: ['*'], overrides: { b: '2' } } })).toEqual(['a>b']);
  });

  test('in a cycle, the dev dependency holds for tests only', () => {
    const edges = edgesOf({
      'a/package.json': { name: 'a', devDependencies: { b: '*' } },
      'b/package.json': { name: 'b', dependencies: { c: '*' } },
      'c/package.json': { name: 'c', dependencies: { a: '*' } },
    });
    expect(edges).toEqual(['a>b (tests)', 'b>c', 'c>a']);
  });
});

describe('the root', () => {
  const rootFrom = (tree: Tree, start: string) => {
    const top = makeTree({ ...tree, [`${start}/file`]: '' });
    const root = findWorkspaceRoot(new RecordingReader(), join(top, start));
    return root && relativePath(top, root);
  };
  const workspace = { 'w/package.json': { workspaces: ['p/*'] }, 'w/p/a/package.json': { name: 'a' } };

  test('is found from a member, from below it, and from any other folder', () => {
    for (const start of ['w', 'w/docs', 'w/p/a', 'w/p/a/src']) expect(rootFrom(workspace, start)).toBe('w');
    expect(rootFrom({ ...workspace, 'w/p/a/dist/package.json': { type: 'module' } }, 'w/p/a/dist')).toBe('w');
  });

  test('is not that of a workspace which the package is no member of', () => {
    expect(rootFrom({ ...workspace, 'w/example/package.json': { name: 'example' } }, 'w/example')).toBeUndefined();
  });

  test('is the outermost of nested Yarn workspaces', () => {
    expect(rootFrom({ ...workspace, ...managers.yarn4(['w']) }, 'w/p/a')).toBe('');
  });

  test('is not hidden by its own broken manifest, nor by a stray one above it', () => {
    expect(rootFrom({ ...workspace, 'package.json': '{ oops' }, 'w/p/a')).toBe('w');
    expect(() => rootFrom({ ...workspace, 'w/package.json': '{ "workspaces": [' }, 'w/p/a')).toThrow('not valid JSON');
  });
});

test.each<[Tree, string]>([
  [{}, 'npm'],
  [{ 'package-lock.json': '', 'yarn.lock': '' }, 'yarn'],
  [{ 'bun.lockb': '' }, 'bun'],
  [{ 'pnpm-workspace.yaml': '', 'package-lock.json': '' }, 'pnpm'],
  [{ 'package.json': { packageManager: 'pnpm@10.0.0+sha512.0' }, 'yarn.lock': '' }, 'pnpm'],
  [{ 'package.json': { devEngines: { packageManager: { name: 'bun' } } } }, 'bun'],
])('the package manager of %j is %s', (tree, name) => {
  expect(read(makeTree(tree)).layout.manager.name).toBe(name);
});
