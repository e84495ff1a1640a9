import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository, rig } from '../rig.ts';
import { ask, selected, startBranch } from './git.ts';

test('--filter selects what pnpm selects', async () => {
  const needing = (name: string, dependencies: string[] = [], devDependencies: string[] = []) => {
    const ranges = (names: string[]) => Object.fromEntries(names.map((each) => [each, 'workspace:*']));
    return { name, version: '1.0.0', dependencies: ranges(dependencies), devDependencies: ranges(devDependencies) };
  };
  const build = rig({
    'package.json': { name: 'root' },
    'pnpm-workspace.yaml': 'packages: [apps/*, libs/**]',
    'apps/web/package.json': needing('web', ['@shop/ui', '@shop/log']),
    'apps/cli/package.json': needing('cli', [], ['@shop/util']),
    'libs/ui/package.json': needing('@shop/ui', ['@shop/util']),
    'libs/util/package.json': needing('@shop/util'),
    'libs/deep/log/package.json': needing('@shop/log'),
  });
  startBranch(build);
  build.write({ 'libs/ui/package.json': { ...needing('@shop/ui', ['@shop/util']), description: 'edited' } });
  const filters = [
    'web...',
    '@shop/ui^... cli',
    '...^util',
    '...ui...',
    '!@shop/u*',
    '...{libs/*} !web',
    './libs/** ./apps/cli/',
    '...@shop*[main]',
  ];
  for (const each of filters) {
    const options = each.split(' ').map((filter) => `--filter=${filter}`);
    const pnpm = [join(repository, 'node_modules/pnpm/bin/pnpm.cjs'), ...options, 'list', '--depth=-1', '--json'];
    const theirs: { name: string }[] = JSON.parse((await build.spawn(process.execPath, pnpm).ended).stdout);
    const ids = theirs.map(({ name }) => name.replace('@shop/', '')).sort();
    expect([each, await selected(build, options)]).toEqual([each, ids.join(' ')]);
  }
  expect(await selected(build, ['--filter={.}...'], { cwd: 'libs/ui' })).toBe('ui util');
  expect(await ask(build, ['--filter=util^...', 'clean'])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Nothing to do'),
  });
  expect(await ask(build, ['--filter=wbe...', 'clean'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean web?'),
  });
});

test('the shards together do everything once', async () => {
  const noting = (what: string) => `fs.appendFileSync(process.env.NOTES, '${what} ')`;
  const testFile = (name: string) =>
    `import fs from 'node:fs'; import { test } from 'node:test'; test('a', () => ${noting(name)});`;
  const files = ['a/1', 'a/2', 'a/3', 'b/1', 'c/1'];
  const build = rig({
    'package.json': { name: 'root', workspaces: ['p/*'], scripts: { lint: 'npm run lint --workspaces --if-present' } },
    ...Object.fromEntries(
      ['a', 'b'].map((name) => [
        `p/${name}/package.json`,
        { name, scripts: { lint: `printf 'lint-${name} ' >> $NOTES` } },
      ]),
    ),
    'p/c/package.json': {
      name: 'c',
      scripts: { lint: "printf 'lint-c ' >> $NOTES", test: 'node --test && sh after.sh' },
    },
    'p/c/after.sh': "printf 'after-c ' >> $NOTES",
    'p/d/package.json': { name: 'd', scripts: { test: "printf 'script-d ' >> $NOTES" } },
    ...Object.fromEntries(files.map((name) => [`p/${name}.test.mjs`, testFile(name)])),
    'tsbt.config.mjs': `import fs from 'node:fs';
      import { Test, ThisBuild, project, taskKey } from 'tsbt';
      import { test } from 'tsbt/plugins';
      export const verify = taskKey('verify', '');
      export const audit = taskKey('audit', '');
      export default project('p/a').settings(verify.set(test.in(Test)),
        audit.in(ThisBuild).from({}, (_, { host }) => fs.appendFileSync(host.env.NOTES, 'audit ')));`,
  });
  const notesOf = async (...args: string[]) => {
    build.write({ '../notes': '' });
    await build.ok(['--force', ...args], { env: { NOTES: join(build.outside, 'notes') } });
    return build.read('../notes').split(' ').filter(Boolean).sort();
  };
  const jobs = [
    await notesOf('--shard', '1/2', 'test', 'lint', 'audit'),
    await notesOf('--shard=2/2', 'test', 'lint', 'audit'),
  ];
  expect(jobs.flat().sort()).toEqual([...files, 'after-c', 'audit', 'lint-a', 'lint-b', 'lint-c', 'script-d'].sort());
  expect(Math.abs(jobs[0]!.length - jobs[1]!.length)).toBeLessThanOrEqual(3);
  // A task that needs the tests runs in one job, which must then run all of them.
  expect([await notesOf('--shard=1/2', 'verify'), await notesOf('--shard=2/2', 'verify')]).toEqual([
    ['a/1', 'a/2', 'a/3'],
    [],
  ]);
  // A root's script that cannot be taken apart runs the members' tests, so they are not dealt out again.
  build.write({ 'package.json': { workspaces: ['p/*'], scripts: { test: 'node --test 2>&1' } } });
  build.write({ 'p/c/package.json': { name: 'c' } });
  build.remove('p/d');
  expect([await notesOf('--shard=1/2', 'test'), await notesOf('--shard=2/2', 'test')]).toEqual([files, []]);
  expect(await ask(build, ['--shard=0/2', 'test'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('from 1 to N'),
  });
});
