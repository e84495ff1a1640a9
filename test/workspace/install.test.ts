import { mkdirSync, realpathSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { RecordingReader } from 'tsbt';
import { expect, test } from 'vitest';
import { readWorkspace } from '../../plugins/workspace/discovery.ts';
import { checkTree } from '../../plugins/workspace/tree-check.ts';
import { repository, rig, type Files } from '../rig.ts';
import { serve } from './registry.ts';

const pad = (version: string) => ({ 'package.json': { name: 'pad', version }, 'index.js': `// ${version}` });
const impostor = { 'package.json': { name: 'tsbt', version: '9.0.0' } };
const greeter = {
  'package.json': {
    name: 'greeter',
    version: '1.0.0',
    type: 'module',
    tsbtPlugins: './index.js',
    peerDependencies: { tsbt: '*' },
    peerDependenciesMeta: { tsbt: { optional: true } },
  },
  'index.js': `import { definePlugin, settingKey } from 'tsbt';
    export const Greeter = definePlugin({
      name: 'greeter',
      trigger: 'allRequirements',
      globalSettings: [settingKey('greeting', '').set('hello')],
    });`,
};

async function served(files: Files) {
  const { env, requests } = await serve(pad('1.0.0'), pad('2.0.0'), greeter, impostor);
  const build = rig(files);
  mkdirSync(join(build.outside, 'bin'));
  symlinkSync(join(repository, 'node_modules/pnpm/bin/pnpm.cjs'), join(build.outside, 'bin/pnpm'));
  Object.assign(build.env, env, { PATH: [join(build.outside, 'bin'), build.env.PATH].join(delimiter) });
  return { build, requests };
}

const root = { name: 'root', devDependencies: { greeter: '1' } };

test.each<[string, Files, string, string]>([
  ['npm', { 'package.json': { ...root, workspaces: ['p/*'] } }, '*', 'package-lock.json'],
  ['pnpm', { 'package.json': root, 'pnpm-workspace.yaml': 'packages:\n  - p/*\n' }, 'workspace:*', 'pnpm-lock.yaml'],
])('%s installs a fresh clone before plugins load, and again only when it must', async (_, files, link, lockfile) => {
  const app = (range: string) => ({ 'p/app/package.json': { name: 'app', dependencies: { pad: range, util: link } } });
  const { build, requests } = await served({
    ...files,
    ...app('1'),
    'p/util/package.json': { name: 'util', version: '1.0.0' },
  });
  const fingerprints = async () =>
    (await build.ok(['print app/dependencyFingerprint', 'print util/dependencyFingerprint'])).split('\n');

  expect(await build.ok(['print', 'greeting'], { cwd: 'p/app' })).toBe('hello');
  expect(build.exists(lockfile)).toBe(true);
  expect(requests).not.toContain('/tsbt/-/tsbt-9.0.0.tgz');
  requests.length = 0;
  expect((await build.summarize(['update'])).status['ThisBuild/update']).toBe('fresh');
  const before = await fingerprints();
  expect(requests).toEqual([]);

  build.write(app('2'));
  expect((await build.summarize(['update'])).reason['ThisBuild/update']).toContain('is installed as 1.0.0');
  const after = await fingerprints();
  expect(after[0]).not.toBe(before[0]);
  expect(after[1]).toBe(before[1]);
});

test('a lockfile that has moved on is installed and not rewritten, and in CI it must match', async () => {
  const { build } = await served({ 'package.json': { dependencies: { pad: '*' } } });
  await build.ok(['update']);
  const newer = build.read('package-lock.json');
  await build.spawn('npm', ['install', '--no-audit', '--no-save', 'pad@1']).ended;
  build.write({ 'package-lock.json': newer });
  expect((await build.summarize(['update'])).reason['ThisBuild/update']).toBe('package-lock.json has changed');
  expect(build.read('node_modules/pad/index.js')).toBe('// 2.0.0');

  build.remove('node_modules');
  build.write({ 'package.json': { dependencies: { pad: '1' } } });
  expect((await build.run(['update'], { env: { CI: 'true' } })).stderr).toContain('the lockfile must already match');
  expect(build.read('package-lock.json')).toBe(newer);
  expect((await build.run(['update'])).stderr).toContain('npm has changed package-lock.json');
  expect(build.read('node_modules/pad/index.js')).toBe('// 1.0.0');
});

test('offline, nothing is fetched, and the build loads with a warning', async () => {
  const { build, requests } = await served({ 'package.json': root });
  const { code, stdout, stderr } = await build.run(['--offline', 'print', 'name']);
  expect({ code, stdout, requests }).toEqual({ code: 0, stdout: 'root\n', requests: [] });
  expect(stderr).toContain('without any plugins that the missing packages have');
});

test('an install whose script failed is tried again', async () => {
  const scripts = { postinstall: 'test -f ready' };
  const { build } = await served({
    'package.json': { scripts, dependencies: { pad: '1' } },
    'pnpm-workspace.yaml': '',
  });
  expect((await build.run(['update'])).code).toBe(1);
  build.write({ ready: '' });
  expect((await build.summarize(['update'])).reason['ThisBuild/update']).toBe('the last install did not finish');
  expect((await build.summarize(['update'])).status['ThisBuild/update']).toBe('fresh');
});

test('a manifest that lists tsbt gets the running copy, which an install neither removes nor locks', async () => {
  const { build, requests } = await served({ 'package.json': { devDependencies: { tsbt: '*' } } });
  await build.ok(['update']);
  expect(requests).toEqual([]);
  const { peerDependencies, peerDependenciesMeta } = greeter['package.json'];
  build.write({ 'package.json': { peerDependencies, peerDependenciesMeta, dependencies: { pad: '1' } } });
  await build.ok(['update']);
  expect(realpathSync(build.path('node_modules/tsbt'))).toBe(realpathSync(repository));
  expect(Object.keys(JSON.parse(build.read('package-lock.json')).packages)).toEqual(['', 'node_modules/pad']);
});

test("Plug'n'Play is refused with the remedy", async () => {
  const build = rig({ 'package.json': { ...root, packageManager: 'yarn@4.0.0' } });
  expect((await build.run(['update'])).stderr).toContain('nodeLinker: node-modules');
});

test.each([
  ['yarn', '1.22.0'],
  ['@yarnpkg/cli-dist', '4.0.0'],
])('%s %s is fetched where it is asked for, though another Yarn is on the path', async (name, version) => {
  const program = `#!/usr/bin/env node\nconsole.log('fetched');`;
  const { env } = await serve({ 'package.json': { name, version, bin: { yarn: 'yarn.js' } }, 'yarn.js': program });
  const build = rig({ 'package.json': { packageManager: `yarn@${version}`, scripts: { which: 'yarn --version' } } });
  mkdirSync(join(build.outside, 'bin'));
  symlinkSync(join(repository, 'node_modules/@yarnpkg/cli-dist/bin/yarn.js'), join(build.outside, 'bin/yarn'));
  const PATH = [join(build.outside, 'bin'), build.env.PATH].join(delimiter);
  Object.assign(build.env, env, { PATH, YARN_NODE_LINKER: 'node-modules', YARN_REGISTRY: undefined });
  expect(await build.ok(['which'])).toBe('fetched');
});

test('a tool is installed once for builds that ask together, and is then there offline', async () => {
  const { build, requests } = await served({
    'tsbt.config.mjs': `import { project, taskKey } from 'tsbt';
      import { installTool } from 'tsbt/plugins';
      export const tool = taskKey('tool', '');
      export default project().settings(tool.from({}, async (_, context) =>
        (await Promise.all([1, 2].map(() => installTool({ pad: '1' }, context))))[0]));`,
  });
  expect((await build.run(['--offline', 'tool'])).stderr).toContain('cannot be installed offline');
  const folder = await build.ok(['print', 'tool']);
  expect(folder.startsWith(build.home)).toBe(true);
  expect(build.read(join('..', 'home', folder.slice(build.home.length), 'node_modules/pad/index.js'))).toBe('// 1.0.0');
  expect(await build.ok(['--offline', 'print', 'tool'])).toBe(folder);
  expect(requests.filter((path) => path.endsWith('.tgz'))).toHaveLength(1);
});

test.each(['node_modules/pad/package.json', 'node_modules/pad', 'node_modules'])(
  'a process that has found the tree right notices the loss of %s',
  async (path) => {
    const build = rig({
      'package.json': { dependencies: { pad: '1' } },
      'node_modules/pad/package.json': { version: '1.0.0' },
    });
    // A verdict is kept only for files that have been still for a moment.
    await delay(80);
    const workspace = readWorkspace(new RecordingReader(), build.root);
    expect(checkTree(workspace)).toEqual([]);
    build.remove(path);
    expect(checkTree(workspace)).toMatchObject([{ isMissing: true }]);
  },
);

test.each<[string, Files, (version: string) => Files]>([
  [
    'pnpm',
    { 'node_modules/.pnpm/lock.yaml': 'packages:\n  pad@1.0.0:\n' },
    (version) => ({ 'pnpm-lock.yaml': `packages:\n  pad@${version}:\n` }),
  ],
  [
    'Yarn 1',
    { 'node_modules/.yarn-integrity': { lockfileEntries: { 'pad@1': 'pad-1.0.0.tgz' } } },
    (version) => ({ 'yarn.lock': `pad@1:\n  resolved "pad-${version}.tgz"\n` }),
  ],
  [
    'Yarn 4',
    { 'node_modules/.yarn-state.yml': '"pad@npm:1.0.0":\n  locations: []\n' },
    (version) => ({ 'yarn.lock': `"pad@npm:1":\n  resolution: "pad@npm:${version}"\n` }),
  ],
  [
    'Bun',
    { 'node_modules/pad/package.json': { version: '1.0.0' } },
    (version) => ({ 'bun.lock': { packages: { pad: [`pad@${version}`] } } }),
  ],
  [
    "Bun's isolated linker",
    { 'node_modules/.bun/node_modules/pad/package.json': { version: '1.0.0' } },
    (version) => ({ 'bun.lock': { packages: { pad: [`pad@${version}`] } } }),
  ],
])('with %s, a newer lockfile is a reason to install only if it differs', async (_, installed, locking) => {
  const build = rig({ 'package.json': {}, ...installed });
  // The lockfile must be the newer by a tick of the file system's clock.
  await delay(20);
  const faultsWith = (version: string) => {
    build.write(locking(version));
    return checkTree(readWorkspace(new RecordingReader(), build.root));
  };
  expect(faultsWith('1.0.0')).toEqual([]);
  expect(faultsWith('1.1.0')).toMatchObject([{ text: expect.stringContaining('has changed') }]);
});
