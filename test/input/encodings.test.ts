import { readFileSync } from 'node:fs';
import { decodeText, readJson, rewriteText } from 'tsbt';
import { describe, expect, test } from 'vitest';
import { enlist, findWorkspace } from '../../plugins/new/membership.ts';
import { guessRoot } from '../../plugins/server/site.cts';
import { rig } from '../rig.ts';
import { everyKind, expected, savings } from './saved-files.ts';

describe.each(Object.entries(savings))('with %s', (_, save) => {
  test('every kind of file means the same', async () => {
    const saved = Object.entries(everyKind).map(([path, text]) => [path, path === 'show.mjs' ? text : save(text)]);
    const build = rig(Object.fromEntries(saved));
    // The shell reads its lines from a pipe, as after `tsbt < file`.
    const shell = build.start([]);
    shell.child.stdin.end(save('< commands.txt\nnew ./template --yes --out é\nscripted\n'));
    const { code, stdout, stderr } = await shell.ended;
    expect([code, stdout.trimEnd().split('\n')], stderr).toEqual([0, [...expected, '1 passed, 0 failed']]);
    expect(stderr).toMatch(/^brewed$/m);
    expect(build.read('packages/a/café/a.js')).toContain('é');
    expect(build.read('é/café.txt')).toBe('Hello, café!');
    expect(await build.ok(['script.ts'])).toBe('é');
  });

  test('a file that is edited is saved as it was', () => {
    const build = rig({ 'package.json': save('{\n  "workspaces": [\n    "é"\n  ]\n}\n') });
    const file = build.path('package.json');
    const before = readFileSync(file);
    enlist(findWorkspace(build.root)!, build.path('new'));
    expect(readJson(file)).toEqual({ workspaces: ['é', 'new'] });
    const lineEnds = (bytes: Buffer) => new Set(decodeText(bytes).match(/\r?\n/g));
    const after = readFileSync(file);
    expect([after.subarray(0, 6), lineEnds(after)]).toEqual([before.subarray(0, 6), lineEnds(before)]);
  });

  test("the client finds a member's workspace", () => {
    const build = rig({ 'package.json': save('{ "workspaces": ["a"] }\n'), 'a/package.json': { name: 'a' } });
    expect(guessRoot(build.path('a'))).toBe(build.root);
  });
});

test('a file in an older encoding is not edited', () => {
  const build = rig({ 'a.json': Buffer.from('"é"', 'latin1') });
  expect(() => rewriteText(build.path('a.json'), '""')).toThrow('neither UTF-8 nor UTF-16');
  expect(readFileSync(build.path('a.json'), 'latin1')).toBe('"é"');
});

test('UTF-16 that another tool would misread is named as the cause', async () => {
  const save = savings['UTF-16BE']!;
  const build = rig({
    'package.json': save('{ "name": "a", "version": "1.0.0" }'),
    '.gitignore': save('secret\n'),
    secret: '',
  });
  const { stderr } = await build.run(['package']);
  expect(stderr).toContain('.gitignore: a/mappings: This file is UTF-16, which npm or git cannot read.');
  expect(stderr).toContain('warning: package.json: This file is UTF-16, which Node.js cannot read.');

  build.write({ 'package.json': { dependencies: { b: '1' } }, '.npmrc': save('registry=http://127.0.0.1:9/\n') });
  const install = await build.run(['--offline', 'update']);
  expect(install.stderr).toMatch(/\.npmrc: .*This file is UTF-16, which npm cannot read\.\s+Save it as UTF-8\./);
});
