import { expect, test } from 'vitest';
import { rig } from '../rig.ts';
import { eventually, isRunning, served } from '../server/rig.ts';

const manifest = { name: 'p', type: 'module' };

/** A test that starts a program, writes the ids of all concerned, and never ends. */
const hanging = (framework) => `
  import { spawn } from 'node:child_process';
  import { renameSync, writeFileSync } from 'node:fs';
  import { test } from '${framework}';
  test('hangs', { timeout: 600_000 }, () => {
    const child = spawn('sleep', ['600']);
    writeFileSync('draft', JSON.stringify([process.pid, child.pid, ...(process.env.VITEST ? [process.ppid] : [])]));
    renameSync('draft', '${framework.replace(':', '-')}.json');
    return new Promise(() => {});
  });`;

const cleaning = `
  import { project } from 'tsbt';
  import { testOptions, Tests } from 'tsbt/plugins';
  export default project().settings(testOptions.append(Tests.Cleanup(({ exec }) => exec('touch', ['cleaned']))));`;

test('an interrupt ends the processes of every framework, cleans up, and nothing counts as passed', async () => {
  const build = rig({
    'package.json': { ...manifest, scripts: { test: 'node --test b.test.js && vitest a.test && jest c.test' } },
    'tsbt.config.ts': cleaning,
    'a.test.js': hanging('vitest'),
    'b.test.js': hanging('node:test'),
    'c.test.js': hanging('jest')
      .replace(/import \{ test .*|\{ timeout: \w+ \}, /g, '')
      .replace(/import (.*) from (.*);/g, 'const $1 = require($2);')
      .replace(/\}\);$/, '}, 600_000);'),
  });
  build.link('vitest');
  build.link('jest', '../test/tools/node_modules/jest');
  const { child, ended } = build.start(['testQuick']);
  const lists = ['vitest.json', 'node-test.json', 'jest.json'];
  await eventually(() => lists.every((file) => build.exists(file)));
  child.kill('SIGINT');
  expect((await ended).code).toBe(130);
  const ids = lists.flatMap((file) => JSON.parse(build.read(file)));
  expect(ids).toHaveLength(7);
  await eventually(() => !ids.some(isRunning));
  expect(build.exists('cleaned')).toBe(true);
  expect(build.read('target/p/test-reports/test.xml')).toContain('<error message="The tests were interrupted.">');
  expect(build.exists('target/p/tasks/passed-tests.json')).toBe(false);
});

test('Vitest stays warm under the server, sees each environment, and ends when the server is killed', async () => {
  const build = served({
    'package.json': manifest,
    'a.test.js': `
      import { test } from 'vitest';
      test('tells', () => console.log('host=' + process.ppid + ' shape=' + process.env.SHAPE));`,
  });
  build.link('vitest');
  const run = async (env = {}) => /host=(\d+) shape=(\w+)/.exec((await build.run(['testOnly', 'a'], { env })).stderr);
  const [first, second, third] = [await run(), await run(), await run({ SHAPE: 'round' })];
  expect(second[1]).toBe(first[1]);
  expect([second[2], third[2]]).toEqual(['undefined', 'round']);
  process.kill(build.serverPid(), 'SIGKILL');
  await eventually(() => ![first, third].some(([, id]) => isRunning(Number(id))));
});
