import { lstatSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeProject } from '../../plugins/new/writer.ts';
import { readTree, sandbox, writeTree } from './sandbox.ts';

test('an unescaped ${x} gives the file, the line and the remedy, and nothing is written', async () => {
  const box = sandbox({ 'default.properties': 'name=p', 'a.txt': 'fine', 'z.ts': 'one\n`${x}`' });
  await expect(box.apply()).rejects.toThrow(/^\.\.\/template\/z\.ts:2:2: .*\$\{x\}.*\nWrite \\\$ .*verbatim/);
  expect(readdirSync(box.work)).toEqual([]);
});

test.each(['../out', 'a/../../out', '..\\out', 'ROOT/out', '.git'])('no field can send a file to %s', async (value) => {
  const box = sandbox({ 'default.properties': 'name=p\nfolder=f', '$folder$/file': '' });
  for (const field of ['name', 'folder']) {
    await expect(box.apply(`--${field}=${value.replace('ROOT', box.root)}`)).rejects.toThrow(/outside|git's own/);
  }
  expect(readdirSync(box.root).sort()).toEqual(['home', 'template', 'work']);
  expect([readdirSync(box.work), readdirSync(join(box.root, 'home'))]).toEqual([[], []]);
});

test.each(['p', 'p/src'])('nothing is written through a link at %s, even with --force', async (path) => {
  const box = sandbox({ 'default.properties': 'name=p', 'src/file': '' });
  const outside = writeTree(join(box.root, 'outside'), {});
  writeTree(join(box.work, path, '..'), {});
  symlinkSync(outside, join(box.work, path));
  await expect(box.apply('--force')).rejects.toThrow('This is a link');
  expect(readdirSync(outside)).toEqual([]);
});

test('--force replaces a linked file, not its target; --out may itself be a link', async () => {
  const box = sandbox({ file: 'new' });
  const outside = writeTree(join(box.root, 'outside'), { file: 'mine' });
  symlinkSync(join(outside, 'file'), join(box.work, 'file'));
  symlinkSync(box.work, join(box.root, 'shortcut'));
  await box.apply('--force', '--out=../shortcut');
  expect(lstatSync(join(box.work, 'file')).isFile()).toBe(true);
  expect(readTree(outside)).toEqual({ file: 'mine' });
});

test("a template's links are followed only inside it", async () => {
  const box = sandbox({ real: 'text' });
  symlinkSync('real', join(box.template, 'alias'));
  await box.apply();
  expect(box.files()).toEqual({ real: 'text', alias: 'text' });
  symlinkSync(join(writeTree(box.root, { private: '' }), 'private'), join(box.template, 'leak'));
  await expect(box.apply('--force')).rejects.toThrow('leak: This link leads out of the template');
  await expect(box.apply('--directory=..')).rejects.toThrow('has no folder ..');
});

test('an existing file stops everything, and --force overwrites only what the template has', async () => {
  const box = sandbox({ a: 'new', 'src/b': 'new' });
  writeTree(box.work, { 'src/b': 'mine', 'src/c': 'mine' });
  await expect(box.apply()).rejects.toThrow(/src\/b already exists.*\n.*--force/);
  expect(box.files()).toEqual({ 'src/b': 'mine', 'src/c': 'mine' });
  await box.apply('--force');
  expect(box.files()).toEqual({ a: 'new', 'src/b': 'new', 'src/c': 'mine' });
});

test('a file that the disk refuses leaves nothing behind', async () => {
  const box = sandbox({ 'default.properties': 'name=p\nlong=x', a: '', z$long$: '' });
  await expect(box.apply(`--long=${'x'.repeat(300)}`)).rejects.toThrow(/Cannot write.*\nNothing was changed/);
  expect(readdirSync(box.work)).toEqual([]);
});

test('a failure at the last step puts overwritten files back', () => {
  const { work } = sandbox();
  writeTree(work, { 'src/a': 'mine' });
  const files = ['src/a', 'src/b', 'docs/c'].map((path) => ({ path, content: Buffer.from('new'), mode: 0o644 }));
  function finish(): void {
    expect(readTree(work)).toMatchObject({ 'src/a': 'new', 'docs/c': 'new' });
    throw new Error('disk full');
  }
  expect(() => writeProject({ base: work, directory: work }, files, { force: true, finish })).toThrow('disk full');
  expect(readdirSync(work)).toEqual(['src']);
  expect(readTree(work)).toEqual({ 'src/a': 'mine' });
});

test('two files that expand to one path are refused', async () => {
  const box = sandbox({ 'default.properties': 'x=a', a: '', $x$: '' });
  await expect(box.apply()).rejects.toThrow('would both become a');
});

test('defaults that double at each line are refused before they fill the memory', async () => {
  const lines = Array.from({ length: 60 }, (_, index) => `f${index + 1}=$f${index}$$f${index}$`);
  const box = sandbox({ 'default.properties': ['f0=x', ...lines].join('\n'), a: '' });
  await expect(box.apply()).rejects.toThrow('over 16 MB');
});
