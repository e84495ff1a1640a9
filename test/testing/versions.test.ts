import { join } from 'node:path';
import { expect, test } from 'vitest';
import { testedReleases as jestReleases } from '../../plugins/jest/versions.ts';
import { testedReleases as vitestReleases } from '../../plugins/vitest/versions.ts';
import { isInRange, showRange } from '../../toolkit/release-range.ts';
import { bin, repository, rig, type Files } from '../rig.ts';
import { served } from '../server/rig.ts';
import { linked, node22, tool, versionOf, withNode } from './tools.ts';

test('the ranges end at the releases that these tests run', () => {
  const range = (...names: string[]) => names.map((name) => versionOf(tool(name)).replace(/\.\d+$/, '')).join(' to ');
  expect(showRange(vitestReleases)).toBe(range('vitest-2', 'vitest-5'));
  expect(showRange(jestReleases)).toBe(range('jest-29', 'jest'));
  const versions = ['1.9.9', '2.0.0', '3.12.1', '5.1.30', '5.1.0-beta.1', '5.2.0', '6.0.0', 'next'];
  expect(versions.filter((each) => isInRange(each, { oldest: [2, 0], newest: [5, 1] }))).toEqual([
    '2.0.0',
    '3.12.1',
    '5.1.30',
  ]);
});

test.each(['vitest-2', 'vitest-5'])('%s sees an edit while it stays warm', async (name) => {
  const build = served({
    'package.json': { name: 'p', type: 'module', scripts: { test: 'vitest run' } },
    'size.js': 'export const size = 1;',
    'size.test.js': `
      import { expect, test } from 'vitest';
      import { size } from './size.js';
      test('is one', () => (console.log('host=' + process.ppid), expect(size).toBe(1)));`,
  });
  build.link('vitest', linked(name));
  const run = () => build.spawn(node22, [bin, 'test'], { env: withNode(node22), input: '' }).ended;
  const first = await run();
  build.write({ 'size.js': 'export const size = 2;' });
  const second = await run();
  expect([first.code, second.code]).toEqual([0, 1]);
  expect(second.stderr).toContain('expected 2 to be 1');
  expect(second.stderr).toContain(/host=\d+/.exec(first.stderr)![0]);
});

/** A release from the future, which has the command line of today's and none of its API. */
const future = (name: string, program: string, real: string): Files => ({
  [`node_modules/${name}/package.json`]: { name, version: '99.0.0' },
  [`node_modules/${name}/${program}`]: `import(${JSON.stringify(real)});`,
});

test.each([
  [
    'Vitest',
    {
      ...future('vitest', 'vitest.mjs', join(repository, 'node_modules/vitest/vitest.mjs')),
      'package.json': { name: 'p' },
      'vitest.config.mjs': "export default { test: { globals: true, include: ['*.check.js'] } };",
    },
  ],
  [
    'Jest',
    {
      ...future('jest', 'bin/jest.js', tool('jest-cli/bin/jest.js')),
      'package.json': { name: 'p', devDependencies: { jest: '99' }, jest: { testMatch: ['**/*.check.js'] } },
    },
  ],
])('a %s outside the range runs through its command line, and its pass is not stored', async (name, files) => {
  const build = rig({
    ...files,
    'a.check.js': "test('passes', () => {});",
    'b.check.js': "test('depends', () => expect(process.env.SIZE).toBe('1'));",
  });
  const passed = await build.run(['test'], { env: { SIZE: '1' } });
  expect(passed.stderr).toContain(`tsbt is tested with ${name}`);
  expect(passed).toMatchObject({ code: 0, stderr: expect.stringContaining('2 passed in 2 files') });
  const failed = await build.run(['test']);
  expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining('1 of 2 tests failed') });
  const chosen = await build.run(['testOnly', 'a.check']);
  expect(chosen).toMatchObject({ code: 0, stderr: expect.stringContaining('1 passed in 1 file') });
});
