import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { forecast } from '../../plugins/publish-local/forecast.ts';
import { rig } from '../rig.ts';

test.each([
  ['tsbt.config.ts', `localDependencies.append('a', "@s/b@^1"), name.set('c')`, ['a', '@s/b@^1']],
  ['tsbt.config.ts', "localDependencies\n  .in(ThisBuild)\n  .set([\n 'a', // 'b'\n /* 'c' */ `d`,\n])", ['a', 'd']],
  ['tsbt.config.ts', "// localDependencies.append('a')\nimport { localDependencies } from 'tsbt/plugins';", []],
  ['tsbt.config.ts', "homepage.set('https://example.org'), localDependencies.append('a')", ['a']],
  ['tsbt.config.ts', 'localDependencies.set(names), localDependencies.append(`${scope}/a`)', []],
  ['package.json', '{ "tsbt": { "settings": { "app/localDependencies": ["a"], "name": "b" } } }', ['a']],
  ['tsbt.config.json', '{ "settings": { "localDependencies": "a", "name": "b" } }', []],
  ['tsbt.config.yaml', 'settings:\n  localDependencies: [a] # b\n  keywords: [c]', ['a']],
])('reads ahead in %s: %s', async (file, text, names) => {
  expect(await forecast(file, text)).toEqual(names);
});

const workspace = () =>
  rig({
    'lib/package.json': { name: 'lib', version: '1.0.0', peerDependencies: { shared: '*' } },
    'lib/index.js': "exports.shared = require('shared');",
    'user/package.json': { name: 'user', main: 'main.js', dependencies: { shared: 'file:../shared' } },
    'user/main.js': "console.log(require('lib').shared === require('shared'));",
    'user/tsbt.config.json': { settings: { localDependencies: ['lib'] } },
    'shared/package.json': { name: 'shared', version: '1.0.0' },
    'shared/index.js': 'exports.one = 1;',
  });

test('shares a peer with its user, and stays out of the lockfile through installs', async () => {
  const build = workspace();
  const user = { cwd: 'user', env: { npm_config_offline: 'true' } };
  await build.ok(['publishLocal'], { cwd: 'lib' });
  expect(await build.ok(['run'], user)).toBe('true');
  const lockfile = build.read('user/package-lock.json');
  expect(lockfile).not.toMatch(/\blib\b|tsbt-local/);

  expect(await build.spawn('npm', ['install', '--no-audit'], user).ended).toMatchObject({ code: 0 });
  expect(await build.ok(['run'], user)).toBe('true');
  expect(build.read('user/package-lock.json')).toBe(lockfile);
});

test('refuses a damaged publication, which publishing again repairs', async () => {
  const build = workspace();
  build.write({ 'user/package.json': { name: 'user' }, 'lib/package.json': { name: 'lib', version: '1.0.0' } });
  await build.ok(['publishLocal'], { cwd: 'lib' });
  const folder = join(build.home, 'local/v1/lib');
  writeFileSync(
    join(
      folder,
      readdirSync(folder).find((name) => name.endsWith('.tgz'))!,
    ),
    'not a tarball',
  );
  const { code, stderr } = await build.run(['update'], { cwd: 'user' });
  expect(stderr).toContain('This local publication is damaged');
  expect(code).toBe(1);

  await build.ok(['publishLocal'], { cwd: 'lib' });
  await build.ok(['update'], { cwd: 'user' });
  expect(build.exists('user/node_modules/lib/index.js')).toBe(true);
});
