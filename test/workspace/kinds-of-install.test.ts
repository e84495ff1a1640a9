import { mkdirSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { packedManifest, readTarball } from '../package/tarballs.ts';
import { repository, rig, type Files } from '../rig.ts';
import { serve } from './registry.ts';

const simple = (name: string, version = '1.0.0') => ({
  'package.json': { name, version },
  'index.js': `// ${version}`,
});

async function served(files: Files) {
  const { env } = await serve(simple('pad'), simple('pad', '1.1.0'), simple('lint'), simple('other'));
  const build = rig(files);
  mkdirSync(join(build.outside, 'bin'));
  symlinkSync(join(repository, 'node_modules/pnpm/bin/pnpm.cjs'), join(build.outside, 'bin/pnpm'));
  const PATH = [join(build.outside, 'bin'), build.env.PATH].join(delimiter);
  Object.assign(build.env, env, { PATH, npm_config_audit: 'false' });
  const sh = async (line: string) => expect(await build.spawn('sh', ['-c', line]).ended).toMatchObject({ code: 0 });
  return { build, sh };
}

const members = {
  'api/package.json': {
    name: 'api',
    scripts: { start: 'node -r pad -e 0', check: 'node -r lint -e 0' },
    dependencies: { pad: '1.0.0' },
    devDependencies: { lint: '1' },
  },
  'web/package.json': { name: 'web', dependencies: { other: '1' } },
};

test.each<[string, Files, string, string, string]>([
  ['npm', { 'package.json': { workspaces: ['api', 'web'] } }, 'npm install -w api', 'npm ci --omit=dev', '.'],
  [
    'pnpm',
    { 'package.json': {}, 'pnpm-workspace.yaml': 'packages: [api, web]' },
    'pnpm i -F api',
    'pnpm i --prod',
    'api',
  ],
])("%s's filtered and production installs stay as they are", async (_, root, filtered, production, holder) => {
  const { build, sh } = await served({ ...root, ...members });
  const hasLint = () => build.exists(`${holder}/node_modules/lint`);
  await sh(filtered);
  expect(await build.run(['api/start'])).toMatchObject({ code: 0, stderr: expect.not.stringContaining('Installing') });
  await build.ok(['update']);
  expect(['.', 'web'].some((folder) => build.exists(`${folder}/node_modules/other`))).toBe(true);

  await sh(`rm -rf node_modules */node_modules && ${production}`);
  const { code, stderr } = await build.run(['api/check']);
  expect([code, hasLint()]).toEqual([1, false]);
  expect(stderr).toContain('the last install was a partial one, so lint@1 (api/package.json) is not installed');
  build.write({ 'api/package.json': { ...members['api/package.json'], dependencies: { pad: '1.1.0' } } });
  await build.ok(['api/start'], { env: { NODE_ENV: 'production' } });
  expect([build.read(`${holder}/node_modules/pad/index.js`), hasLint()]).toEqual(['// 1.1.0', false]);
});

test('--no-install installs nothing, before the load or after it', async () => {
  const { build } = await served({ 'package.json': members['api/package.json'] });
  const { code, stderr } = await build.run(['--no-install', 'start']);
  expect([code, build.exists('node_modules')]).toEqual([1, false]);
  expect(stderr).toContain('--no-install was given, and pad@1.0.0 (package.json) is not installed');
});

test("a member's own lockfile is installed when it has moved on", async () => {
  const wanting = (pad: string) => ({ 'api/package.json': { name: 'api', dependencies: { pad } } });
  const { build, sh } = await served({
    'package.json': {},
    'pnpm-workspace.yaml': 'packages: [api]\nsharedWorkspaceLockfile: false',
    ...wanting('1'),
  });
  await sh('pnpm install --lockfile-only');
  const pulled = { ...wanting('1'), 'api/pnpm-lock.yaml': build.read('api/pnpm-lock.yaml') };
  build.write(wanting('1.0.0'));
  await sh('pnpm install');
  build.write(pulled);
  const { reason } = await build.summarize(['show api/update']);
  expect(reason['ThisBuild/update']).toBe('api/pnpm-lock.yaml has changed');
  expect(build.read('api/node_modules/pad/index.js')).toBe('// 1.1.0');
});

test("an injected copy follows its member's output, and its compiled program can be run", async () => {
  const source = (value: string) => ({ 'lib/src/index.ts': `export const value = ${value};` });
  const { build } = await served({
    'package.json': { private: true },
    'pnpm-workspace.yaml': 'packages: [lib, app]\ninjectWorkspacePackages: true\ndedupeInjectedDeps: false',
    'lib/package.json': {
      name: 'lib',
      version: '1.0.0',
      type: 'module',
      main: 'dist/index.js',
      bin: { say: 'dist/cli.js' },
    },
    'lib/src/cli.ts': "#!/usr/bin/env node\nimport { value } from './index.js';\nconsole.log(value);",
    ...source('1'),
    'app/package.json': {
      name: 'app',
      type: 'module',
      dependencies: { lib: 'workspace:*' },
      scripts: { build: 'say > said' },
    },
    'app/src/index.ts': "import { value } from 'lib';\nexport const twice: number = value;",
  });
  for (const value of ['1', '2', '1']) {
    build.write(source(value));
    await build.ok(['app/build', 'app/compile']);
    expect(build.read('app/said')).toBe(`${value}\n`);
  }
  build.write(source("'text'"));
  expect((await build.run(['app/compile'])).stderr).toContain('TS2322');
});

test("pnpm's other manifest formats make members, which are packed by that version's publishConfig", async () => {
  const build = rig({
    'package.json': { private: true, packageManager: 'pnpm@11.29.1' },
    'pnpm-workspace.yaml': 'packages: [a, b]',
    'a/package.yaml': 'name: a\nversion: 1.0.0\ndependencies:\n  b: workspace:^',
    'b/package.json5': "{ name: 'b', version: '2.0.0', publishConfig: { name: 'c' }, } // renamed",
  });
  await build.ok(['--no-install', 'package'], { env: { PATH: '' } });
  expect(Object.keys(readTarball(build.path('target/a/a-1.0.0.tgz')))).toEqual(['package.json']);
  expect(packedManifest(build.path('target/a/a-1.0.0.tgz')).dependencies).toEqual({ b: 'npm:c@^2.0.0' });
  expect(packedManifest(build.path('target/b/c-2.0.0.tgz'))).toEqual({ name: 'c', version: '2.0.0' });
});
