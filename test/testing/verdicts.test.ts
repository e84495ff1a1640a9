// A framework can fail a run in which every test passes. Its own command line says what is right.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository, rig, type Files } from '../rig.ts';
import { served } from '../server/rig.ts';
import { linked, tool } from './tools.ts';

const frameworks = {
  vitest: {
    script: 'vitest run',
    args: [join(repository, 'node_modules/vitest/vitest.mjs'), 'run'],
    files: { 'a.test.mjs': "import { test } from 'vitest';\ntest('passes', () => {});" },
  },
  jest: { script: 'jest', args: [tool('jest/bin/jest.js')], files: { 'a.test.js': "test('passes', () => {});" } },
  node: { script: 'node --test', args: ['--test'], files: {} },
};

const vitestSetup = (code: string): Files => ({
  'vitest.config.mjs': "export default { test: { globalSetup: './setup.mjs' } };",
  'setup.mjs': code,
});
const forgetful = (ms: number): Files => ({
  'a.test.js': `test('forgets', () => void require('timers/promises').setTimeout(${ms}).then(() => Promise.reject(new Error('late'))));`,
});

test.each<[keyof typeof frameworks, string, boolean, Files]>([
  ['jest', 'a rejection after the last test', false, forgetful(300)],
  ['jest', 'one that forceExit forestalls', true, { ...forgetful(10_000), 'jest.config.json': { forceExit: true } }],
  [
    'vitest',
    'an error after the teardown',
    false,
    vitestSetup("export const teardown = () => void setTimeout(() => { throw new Error('late'); }, 200);"),
  ],
  ['vitest', 'a teardown that exits with 0', true, vitestSetup('export const teardown = () => process.exit(0);')],
  [
    'vitest',
    'a status that the configuration sets',
    false,
    { 'vitest.config.mjs': 'process.exitCode = 1;\nexport default {};' },
  ],
  [
    'node',
    'a status that a test sets',
    false,
    { 'a.test.js': "require('node:test')('sets', () => void (process.exitCode = 2));" },
  ],
  [
    'node',
    'a test that is defined only under the runner',
    false,
    { 'a.test.js': "if (process.env.NODE_TEST_CONTEXT) require('node:test')('fails', () => Promise.reject());" },
  ],
])('%s: %s', async (name, _, passes, files) => {
  const { script, args, files: usual } = frameworks[name];
  const build = rig({ 'package.json': { name: 'p', scripts: { test: script } }, ...usual, ...files });
  build.link('vitest');
  build.link('jest', linked('jest'));
  const [real, own] = [await build.spawn(process.execPath, args).ended, await build.run(['test'])];
  expect([real.code === 0, own.code === 0], own.stderr).toEqual([passes, passes]);
  const stored = JSON.parse(build.read('target/p/tasks/passed-tests.json')).passes;
  expect(stored).toHaveLength(passes ? 1 : 0);
});

test("a threshold that is missed behind one member's failure is still checked once that member passes", async () => {
  const member = (name: string, check: string): Files => ({
    [`p/${name}/package.json`]: { name },
    [`p/${name}/code.js`]: 'exports.unused = () => {};',
    [`p/${name}/code.test.js`]: `require('./code.js');\ntest('runs', () => { ${check} });`,
  });
  const build = rig({
    'package.json': { name: 'root', workspaces: ['p/*'], scripts: { test: 'jest' } },
    'jest.config.json': { collectCoverage: true, coverageThreshold: { global: { functions: 100 } } },
    ...member('steady', ''),
    ...member('flaky', "expect(process.env['LU' + 'CKY']).toBe('yes');"),
  });
  build.link('jest', linked('jest'));
  expect((await build.run(['test'])).stderr).toContain('1 of 1 test failed');
  const lucky = await build.run(['test'], { env: { LUCKY: 'yes' } });
  expect(lucky).toMatchObject({ code: 1, stderr: expect.stringContaining('below a threshold') });
});

test('a Vitest whose configuration asks a program is not used again', async () => {
  const build = served({
    'package.json': { name: 'p', type: 'module' },
    '../size': '1',
    'vitest.config.js': `
      import { execSync } from 'node:child_process';
      export default { test: { env: { SIZE: String(execSync('cat ../size')) } } };`,
    'a.test.js': "import { expect, test } from 'vitest';\ntest('is one', () => expect(process.env.SIZE).toBe('1'));",
  });
  build.link('vitest');
  await build.ok(['testOnly', 'a']);
  build.write({ '../size': '2' });
  expect((await build.run(['testOnly', 'a'])).stderr).toContain("expected '2' to be '1'");
});
