import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sandbox, writeTree, type Tree } from './sandbox.ts';

function workspace(files: Tree) {
  const box = sandbox();
  writeTree(box.work, files);
  return box;
}

const manifest = JSON.stringify({ workspaces: ['apps/*', './packages/*/', '!packages/old'] });

test.each([
  ['.', 'packages/util'],
  ['apps', 'apps/util'],
  ['apps/web/src', 'apps/util'],
])('from %s, a member goes to %s, with no workflow of its own', async (from, folder) => {
  const box = workspace({ 'package.json': manifest, 'apps/web/package.json': '{}', 'apps/web/src/a.ts': '' });
  await box.runIn(join(box.work, from), 'library', '--name=@acme/util');
  expect(box.files()[`${folder}/package.json`]).toContain('"@acme/util"');
  expect(box.files()['package.json']).toBe(manifest);
  expect(Object.keys(box.files()).filter((path) => path.includes('.github'))).toEqual([]);
});

test.each([
  [
    'package.json',
    '{\r\n\t"workspaces": [\r\n\t\t"a"\r\n\t]\r\n}\r\n',
    '{\r\n\t"workspaces": [\r\n\t\t"a",\r\n\t\t"util"\r\n\t]\r\n}\r\n',
  ],
  ['pnpm-workspace.yaml', '# members\npackages:\n  - a\n', '# members\npackages:\n  - a\n  - util\n'],
  ['pnpm-workspace.yaml', '', 'packages:\n  - util\n'],
])('a folder that no pattern covers is added to %s, in its style', async (file, before, after) => {
  const box = workspace({ [file]: before });
  await box.run('library', '--name=util');
  expect(box.files()[file]).toBe(after);
});

test('a name that a member has, and an excluded folder, are refused', async () => {
  const files = { 'package.json': manifest, 'apps/web/package.json': '{ "name": "util" }' };
  const box = workspace(files);
  await expect(box.run('library', '--name=util')).rejects.toThrow('already has a member named "util", in apps/web');
  await expect(box.run('library', '--name=old')).rejects.toThrow('leaves out packages/old');
  expect(box.files()).toEqual(files);
});

test('--workspace_member=no, and a template with no such field, leave the workspace alone', async () => {
  const box = workspace({ 'package.json': manifest });
  await box.run('library', '--workspace_member=no');
  await box.run('monorepo');
  expect(box.files()['package.json']).toBe(manifest);
  expect(Object.keys(box.files())).toContain('my-library/.github/workflows/ci.yml');
  expect(Object.keys(box.files())).toContain('my-workspace/package.json');
});
