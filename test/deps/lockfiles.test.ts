import { expect, test } from 'vitest';
import { rig } from '../rig.ts';
import { git, selected, startBranch } from './git.ts';
import { managerNames, managers, workspaceOf } from './package-managers.ts';

const members = (link: string) => ({
  '.gitignore': 'node_modules\n.yarn\n',
  'p/util/package.json': { name: 'util', version: '1.0.0', dependencies: { wrap: '1' } },
  'p/app/package.json': { name: 'app', version: '1.0.0', dependencies: { util: link } },
  'p/web/package.json': { name: 'web', version: '1.0.0', dependencies: { check: '1' } },
  'p/cli/package.json': { name: 'cli', version: '1.0.0' },
  'p/cli/index.js': "require('pad');",
});

test.each(managerNames)("a change to %s's lockfile alone reaches the projects that use the package", async (name) => {
  const { build, registry, lockfile } = await workspaceOf(name, members(managers[name].link));
  const install = async () =>
    expect((await build.spawn(name.split(' ')[0]!.toLowerCase(), ['install'], { input: '' }).ended).code).toBe(0);
  registry.withhold('pad', '1.1.0');
  await install();
  startBranch(build);
  registry.withhold('pad', undefined);
  for (const path of ['node_modules', 'p/util/node_modules', lockfile]) if (build.exists(path)) build.remove(path);
  if (lockfile === 'yarn.lock') build.write({ 'yarn.lock': '' });
  registry.forgetCaches();
  await install();
  expect(git(build, 'status --porcelain')).toBe(` M ${lockfile}\n`);
  // cli declares nothing, and gets pad only where packages are hoisted.
  expect(await selected(build, ['--affected'])).toBe(name === 'pnpm' ? 'app shop util' : 'app cli shop util');

  build.write({ [lockfile]: `<<<<<<< HEAD\n{ "${build.read(lockfile)}` });
  expect(await selected(build, ['--affected'])).toBe('app cli shop util web');
});

test("Bun's lockfile is read by where each copy of a package lies", async () => {
  const entry = (id: string, dependencies?: object) => [id, '', { dependencies }, `sha512-${id}`];
  const locking = (nested: string, check = '1.0.0') => ({
    'bun.lock': JSON.stringify({
      lockfileVersion: 1,
      workspaces: {
        '': { name: 'shop' },
        'p/util': { name: 'util', dependencies: { '@x/wrap': '1' } },
        'p/app': { name: 'app', dependencies: { util: 'workspace:*' } },
        'p/web': { name: 'web', dependencies: { check: '1', pad: '2' } },
      },
      packages: {
        util: ['util@workspace:p/util'],
        '@x/wrap': entry('@x/wrap@1.0.0', { pad: '1' }),
        '@x/wrap/pad': entry(`pad@${nested}`),
        pad: entry('pad@2.0.0'),
        'web/check': entry(`check@${check}`),
      },
    }).replace(/}$/, ',}'),
  });
  const build = rig({
    'package.json': { name: 'shop', workspaces: ['p/*'] },
    ...members('workspace:*'),
    'p/cli/index.js': '',
    ...locking('1.0.0'),
  });
  startBranch(build);
  build.write(locking('1.1.0'));
  expect(await selected(build, ['--affected'])).toBe('app shop util');
  build.write(locking('1.0.0', '1.0.1'));
  expect(await selected(build, ['--affected'])).toBe('shop web');
});

test('a range in a catalog reaches those who use it, and any other setting of pnpm everyone', async () => {
  const settings = (range: string, more = '') => ({
    'pnpm-workspace.yaml': `packages: [p/*]\ncatalog:\n  check: ${range}\n${more}`,
  });
  const web = { name: 'web', dependencies: { check: 'catalog:' } };
  const build = rig({
    'package.json': { name: 'shop' },
    ...members('workspace:*'),
    'p/web/package.json': web,
    ...settings('1'),
  });
  startBranch(build);
  build.write(settings('2'));
  expect(await selected(build, ['--affected'])).toBe('shop web');
  build.write(settings('1', 'nodeLinker: hoisted'));
  expect(await selected(build, ['--affected'])).toBe('app cli shop util web');
});
