import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { dependenciesIn } from '../../plugins/single-file/header.ts';
import { rig } from '../rig.ts';
import { serve } from '../workspace/registry.ts';

const script = (range: string) => `#!/usr/bin/env tsbt
/***
 * { "dependencies": { "greeting": "${range}" } }
 */
import { greeting } from 'greeting';
const name: string = process.argv[2];
console.log(greeting, name);
`;

const greeting = (version: string) => ({
  'package.json': { name: 'greeting', version, type: 'module', main: 'index.js' },
  'index.js': `export const greeting = 'hello ${version}';`,
});

test('installs what the header names once, and again when that changes', async () => {
  const { env, requests } = await serve(greeting('1.0.0'), greeting('2.0.0'));
  const build = rig({ 'greet.ts': script('^1') });
  expect(await build.ok(['greet.ts', '--version'], { env })).toBe('hello 1.0.0 --version');
  const asked = requests.length;
  expect(await build.run(['./greet.ts', 'again'], { env })).toEqual({
    code: 0,
    stdout: 'hello 1.0.0 again\n',
    stderr: '',
  });
  build.write({ 'greet.ts': Buffer.from(`\uFEFF${script('^1').replaceAll('\n', '\r\n')}`, 'utf16le') });
  expect(await build.ok(['greet.ts', 'Windows'], { env })).toBe('hello 1.0.0 Windows');
  expect(requests).toHaveLength(asked);

  build.write({ 'greet.ts': script('^2') });
  expect(await build.ok(['greet.ts', 'anew'], { env })).toBe('hello 2.0.0 anew');
  expect(build.exists('node_modules')).toBe(false);
});

test('consoleWith installs packages for the prompt alone, and needs no build', async () => {
  const { env } = await serve(greeting('1.0.0'), greeting('2.0.0'));
  const folder = rig({ 'name.ts': "export const name: string = 'Ada';" });
  const input = "import { greeting } from 'greeting'\nimport { name } from './name.ts'\n`${greeting}, ${name}`\n";
  expect(await folder.ok(['consoleWith', 'greeting@1'], { env, input })).toBe("'hello 1.0.0, Ada'");
  expect(readdirSync(folder.root)).toEqual(['name.ts']);
});

test('only a comment with three stars, before any code, is a header', () => {
  const header = '/*** { "dependencies": { "a": "*", } } ***/';
  expect(dependenciesIn(`// Licence\n/***** banner *****/\n/*** Prose. */\n${header}`, 'a.ts')).toEqual({ a: '*' });
  expect(dependenciesIn(`run();\n${header}`, 'a.ts')).toEqual({});
  expect(() => dependenciesIn('/***\ndependencies:\n  a: 1\n*/', 'a.ts')).toThrow('not an object');
  expect(() => dependenciesIn('/*** { "dependences": {} } */', 'a.ts')).toThrow('no field "dependences"');
});
