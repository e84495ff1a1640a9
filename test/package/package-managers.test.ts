import { chmodSync, readFileSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository, rig } from '../rig.ts';
import { packedManifest, readTarball } from './tarballs.ts';

test('writes the bytes that npm pack does, whatever the times of the files', async () => {
  const build = rig({
    'package.json': { private: true, workspaces: ['packages/*'] },
    '.gitignore': '*.log\n',
    'packages/listed/package.json':
      '{\r\n\t"name": "@acme/listed", "version": "1.0.0-rc.1+b",\r\n\t"main": "entry.js", "bin": "cli.js", "files": ["lib", "!lib/*.map"]\r\n}',
    'packages/listed/entry.js': '',
    'packages/listed/cli.js': '#!/usr/bin/env node\n',
    'packages/listed/README.md': 'Read me.',
    'packages/listed/notes.txt': 'Not listed.',
    'packages/listed/lib/a.js.map': '{}',
    'packages/listed/lib/grüße [1].js': 'export {};',
    'packages/listed/lib/tool.sh': '#!/bin/sh\n',
    [`packages/listed/lib/${'long/'.repeat(60)}name.js`]: '',
    'packages/ignoring/package.json': {
      name: 'ignoring',
      version: '2.0.0',
      dependencies: { inner: '1.0.0' },
      bundleDependencies: ['inner'],
    },
    'packages/ignoring/.npmrc': 'fund=false',
    'packages/ignoring/debug.log': '',
    'packages/ignoring/data/.npmignore': 'private.json',
    'packages/ignoring/data/private.json': '{}',
    'packages/ignoring/data/public.json': '{}',
    'packages/ignoring/node_modules/inner/package.json': { name: 'inner', version: '1.0.0' },
    'packages/ignoring/node_modules/inner/index.js': '',
  });
  chmodSync(build.path('packages/listed/lib/tool.sh'), 0o775);
  symlinkSync('tool.sh', build.path('packages/listed/lib/link.sh'));
  const npm = await build.spawn('npm', ['pack', '--workspaces', '--offline', '--pack-destination', build.outside])
    .ended;
  expect(npm.code).toBe(0);

  utimesSync(build.path('packages/listed/entry.js'), 1, 1);
  await build.ok(['package']);
  for (const [id, name] of [
    ['listed', 'acme-listed-1.0.0-rc.1+b.tgz'],
    ['ignoring', 'ignoring-2.0.0.tgz'],
  ] as const) {
    const [ours, theirs] = [build.path(`target/${id}/${name}`), join(build.outside, name)];
    expect(readTarball(ours)).toEqual(readTarball(theirs));
    expect(readFileSync(ours).equals(readFileSync(theirs))).toBe(true);
  }
});

test('gives a pnpm member the files and the manifest that pnpm pack does', async () => {
  const member = (name: string, version: string) => ({ [`packages/${name}/package.json`]: { name, version } });
  const build = rig({
    'package.json': { private: true },
    'pnpm-workspace.yaml':
      "packages: ['packages/*']\nautoInstallPeers: false\ncatalog: { peer: ^5.0.0 }\ncatalogs: { old: { other: ~1.1.0 } }\n",
    LICENSE: "The workspace's licence.",
    ...member('any', '1.0.0'),
    ...member('caret', '2.0.0'),
    ...member('tilde', '3.0.0'),
    ...member('ranged', '4.1.0'),
    'packages/app/lib/index.js': '',
    'packages/app/lib/cli.js': '',
    'packages/app/package.json': {
      name: 'app',
      version: '1.0.0',
      main: 'source/index.js',
      publishConfig: { main: 'lib/index.js', bin: { app: 'lib/cli.js' }, access: 'public' },
      dependencies: { any: 'workspace:*', caret: 'workspace:^', ranged: 'workspace:^4.0.0', alias: 'workspace:any@*' },
      devDependencies: { tilde: 'workspace:~', near: 'workspace:../caret' },
      peerDependencies: { peer: 'catalog:', other: 'catalog:old' },
    },
  });
  const pnpm = async (...args: string[]) => {
    const program = join(repository, 'node_modules/pnpm/bin/pnpm.cjs');
    const options = { cwd: 'packages/app', env: { npm_config_store_dir: join(build.outside, 'store') } };
    expect(await build.spawn(process.execPath, [program, ...args], options).ended).toMatchObject({ code: 0 });
  };
  await pnpm('install', '--offline');
  await pnpm('pack', '--pack-destination', build.outside);

  const ours = await build.ok(['print', 'app/package']);
  const theirs = join(build.outside, 'app-1.0.0.tgz');
  const modes = (file: string) =>
    Object.entries(readTarball(file))
      .map(([path, { mode }]) => [path, mode])
      .sort();
  expect(packedManifest(ours)).toEqual(packedManifest(theirs));
  expect(modes(ours)).toEqual(modes(theirs));
});
