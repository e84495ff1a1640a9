import { chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sandbox } from './sandbox.ts';

test('src/main/g8 wins over the root, and name and package make folders', async () => {
  const box = sandbox({
    'README.md': 'about the $template',
    'src/main/g8/default.properties': 'name=Blue Whale\npackage=org.sea\nurl=/$name;format="norm"$',
    'src/main/g8/$package$/$name__Camel$.txt': '$package$ $url$',
    'src/main/g8/$name__lower,word$': '',
    'src/main/scaffolds/model/$kind$.txt': '$kind$',
  });
  await box.apply('--name=Sea Lion');
  expect(box.files()).toEqual({
    'sea-lion/org/sea/SeaLion.txt': 'org.sea /sea-lion',
    'sea-lion/sealion': '',
    'sea-lion/.g8/model/$kind$.txt': '$kind$',
  });
});

test("the root layout leaves out the template's upkeep, and with no name fills the current folder", async () => {
  const upkeep = { test: '', 'project/giter8.sbt': '', 'target/x': '', '.git/HEAD': '', 'a.log': '' };
  const box = sandbox({ ...upkeep, 'project/default.properties': 'a=1', '.gitignore': '*.log', 'src/test/b': '$a$' });
  await box.apply();
  expect(box.files()).toEqual({ '.gitignore': '*.log', 'src/test/b': '1' });
});

test('.g8ignore replaces the usual exclusions and overrules .gitignore', async () => {
  const box = sandbox({ '.g8ignore': '!keep.log\nnotes', '.gitignore': '*.log', 'keep.log': '', notes: '', test: '' });
  await box.apply();
  expect(Object.keys(box.files()).sort()).toEqual(['.gitignore', 'keep.log', 'test']);
});

test('conditions in paths drop a file, a folder, or only a level', async () => {
  const box = sandbox({
    'default.properties': 'docs=no',
    '$if(docs.truthy)$docs$endif$/a': '',
    '$if(!docs.truthy)$b$endif$': '',
    '$if(docs.truthy)$site$else$.$endif$/c': '',
  });
  await box.apply();
  await box.apply('--docs=y', '--out', 'with');
  expect(Object.keys(box.files()).sort()).toEqual(['b', 'c', 'with/docs/a', 'with/site/c']);
});

test('verbatim files keep their text, but their names are expanded', async () => {
  const box = sandbox({
    'default.properties': 'x=1\nverbatim=*.js raw/ !main.js !raw/c',
    'a/$x$.js': '${y}\r\n',
    'raw/b': '$',
    'raw/c': '$x$',
    'main.js': '$x$',
  });
  await box.apply();
  expect(box.files()).toEqual({ 'a/1.js': '${y}\r\n', 'raw/b': '$', 'raw/c': '1', 'main.js': '1' });
});

test('an image and executables keep their bytes and their modes', async () => {
  const image = Buffer.from('89504e470d0a1a0a0000000d247824ff5c5c', 'hex');
  const script = '#!/bin/sh\nexec "${TOOL}" "$@"\n';
  const box = sandbox({ 'default.properties': 'x=1', 'logo.png': image, tool: script, run: 'echo $x$' });
  chmodSync(join(box.template, 'tool'), 0o755);
  chmodSync(join(box.template, 'run'), 0o750);
  chmodSync(join(box.template, 'logo.png'), 0o640);
  await box.apply();
  expect(readFileSync(join(box.work, 'logo.png'))).toEqual(image);
  expect(box.files()).toMatchObject({ tool: script, run: 'echo 1' });
  const modes = ['tool', 'run', 'logo.png'].map((name) => statSync(join(box.work, name)).mode & 0o777);
  expect(modes).toEqual([0o755, 0o750, 0o640]);
});

test.each<[string, (text: string) => string | Buffer]>([
  ['a BOM', (text) => `\uFEFF${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
])('files saved with %s give the same result', async (_, save) => {
  const box = sandbox({
    'default.properties': save('a=é\nb=$a$\\\n  !\n'),
    file: save('$b$\n$if(a)$\nend\n$endif$\n'),
  });
  await box.apply();
  expect(box.files()).toEqual({ file: 'é!\nend\n' });
});

test('properties in Latin-1 are read as Java reads them, with a warning', async () => {
  const box = sandbox({ 'default.properties': Buffer.from('a=é', 'latin1'), file: '$a$' });
  expect(await box.apply()).toContain('warning: ../template/default.properties: This is not UTF-8');
  expect(box.files()).toEqual({ file: 'é' });
});

test('a misspelt field, a stray option and a maven default are explained', async () => {
  const box = sandbox({ 'default.properties': 'colour=red\nlib=maven(org.x, lib, stable)', file: '$lib$' });
  await expect(box.apply('--color=blue')).rejects.toThrow(/no field "color"\.\nDid you mean colour/);
  await expect(box.apply('--colour')).rejects.toThrow('--colour=<value>');
  await expect(box.apply()).rejects.toThrow(/default.properties:2: .*\nAdd --lib=<version>/);
  await box.apply('--lib', '1.2', '--no-server');
  expect(box.files()).toEqual({ file: '1.2' });
});

test('a file where a folder belongs, or the reverse, is named', async () => {
  await expect(sandbox({ 'src/main/g8': '' }).apply()).rejects.toThrow('src/main/g8: This must be a folder');
  await expect(sandbox({ 'default.properties/a': '' }).apply()).rejects.toThrow('properties: This must be a file');
  await expect(sandbox({ a: '' }).apply('--out=../template/a/b')).rejects.toThrow('template/a: This is a file');
});

test('a field that is named like an option is set after --', async () => {
  const box = sandbox({ 'default.properties': 'tag=a', file: '$tag$' });
  await box.apply('--', '--tag=b=c');
  expect(box.files()).toEqual({ file: 'b=c' });
});
