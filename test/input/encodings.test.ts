import { describe, expect, test } from 'vitest';
import { rig } from '../rig.ts';
import { everyKind, expected, savings } from './saved-files.ts';

describe.each(Object.entries(savings))('with %s', (name, save) => {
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
});
