// What `build`, `test`, `compile` and `package` make of a workspace's scripts. The differential test has the fan-outs.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { rig, type Files } from '../rig.ts';

const options = { strict: true, lib: ['es5'], types: [], skipLibCheck: true, module: 'nodenext' };
const passing = `require('node:test')('a', () => {});`;
const failing = `require('node:test')('a', () => { throw new Error('no'); });`;
const root = (scripts: object) => ({ 'package.json': { name: 'root', private: true, workspaces: ['p/*'], scripts } });
const member = (name: string, fields: object) => ({
  [`p/${name}/package.json`]: { name, version: '1.0.0', ...fields },
});
const statusOf = async (files: Files, ...args: string[]) => (await rig(files).run(args)).code;

test('a type test is a step like any other, on the resident compiler', async () => {
  const build = rig({
    'package.json': { scripts: { test: 'node --test a.test.js && npm run types', types: 'tsc -p checks' } },
    'a.test.js': passing,
    'checks/tsconfig.json': { compilerOptions: { ...options, noEmit: true } },
    'checks/a.ts': 'export const n: string = 1;',
  });
  expect(await build.run(['test'])).toMatchObject({ code: 1, stderr: expect.stringContaining('TS2322') });
  build.write({ 'checks/a.ts': 'export const n: number = 1;' });
  await build.ok(['test']);
});

test('tests that a later step may rely on are not skipped', async () => {
  const build = rig({
    'package.json': { scripts: { test: 'node --test a.test.js && rm made' } },
    '.gitignore': 'made',
    'a.test.js': `require('fs').writeFileSync('made', '');`,
  });
  await build.ok(['test']);
  await build.ok(['test']);
});

test("the root's call and a member's own both run their files", async () => {
  const files = (one: string, two: string) => ({
    ...root({ test: 'node --test p/*/one.test.js' }),
    ...member('a', { scripts: { test: 'node --test two.test.js' } }),
    'p/a/one.test.js': one,
    'p/a/two.test.js': two,
  });
  const results = [
    statusOf(files(failing, passing), 'test'),
    statusOf(files(passing, failing), 'test'),
    statusOf(files(failing, passing), 'a/test'),
  ];
  expect(await Promise.all(results)).toEqual([1, 1, 0]);
});

test('finding no tests comes to what the framework says', async () => {
  const build = rig({ 'package.json': { scripts: { test: 'vitest run' } } });
  build.link('vitest');
  build.write({ 'node_modules/.bin/vitest': '#!/bin/sh\nexec node node_modules/vitest/vitest.mjs "$@"' });
  execFileSync('chmod', ['+x', build.path('node_modules/.bin/vitest')]);
  expect(await build.run(['test'])).toMatchObject({ code: 1, stderr: expect.stringContaining('No test files found') });
  build.write({ 'vitest.config.mjs': 'export default { test: { passWithNoTests: true } };' });
  await build.ok(['test']);
});

test('test and build make no check and no file that no script makes', async () => {
  const build = rig({
    ...root({}),
    ...member('kit', { exports: './index.ts' }),
    ...member('app', { dependencies: { kit: '*' }, scripts: { build: 'true', test: 'node --test a.test.js' } }),
    'p/kit/index.ts': 'export const n: string = 1;',
    'p/kit/tsconfig.json': { compilerOptions: options },
    'p/app/main.ts': 'export const n: string = 1;',
    'p/app/tsconfig.json': { compilerOptions: { ...options, outDir: 'dist' } },
    'p/app/a.test.js': passing,
  });
  await build.ok(['build', 'test']);
  expect(['p/kit/index.js', 'p/app/dist'].filter((path) => build.exists(path))).toEqual([]);
  expect((await build.run(['compile'])).code).toBe(1);
});

test('a root that builds its members is waited for, and its output is not replaced', async () => {
  const build = rig({
    ...root({ build: 'mkdir -p p/a/dist && cp word p/a/dist/index.js' }),
    ...member('a', { main: 'dist/index.js', files: ['dist'] }),
    ...member('b', { private: true, dependencies: { a: '*' }, scripts: { test: 'grep -q good ../a/dist/index.js' } }),
    '.gitignore': 'dist\nnode_modules',
    'p/a/src/index.ts': 'export {};',
    word: 'good',
  });
  const packed = () =>
    String(execFileSync('tar', ['xzOf', build.path('target/a/a-1.0.0.tgz'), 'package/dist/index.js']));
  await build.ok(['compile', 'test', 'package']);
  expect(packed()).toBe('good');
  build.write({ word: 'bad' });
  expect((await build.run(['test'])).code).toBe(1);
  build.write({ word: 'new' });
  await build.ok(['a/package']);
  expect(packed()).toBe('new');
});

test("a tarball has what the root's script does after the members' builds", async () => {
  const build = rig({
    ...root({ build: 'npm run build --workspaces && echo reworked >> p/a/index.js' }),
    ...member('a', { main: 'index.js', scripts: { build: 'echo built > index.js' } }),
  });
  await build.ok(['package']);
  expect(String(execFileSync('tar', ['xzOf', build.path('target/a/a-1.0.0.tgz'), 'package/index.js']))).toBe(
    'built\nreworked\n',
  );
});

test('a tarball lacks what a build script that cleans would have removed', async () => {
  const build = rig({
    'package.json': { name: 'a', version: '1.0.0', main: 'dist/index.js', scripts: { build: 'rm -rf dist && tsc' } },
    'tsconfig.json': { compilerOptions: { ...options, outDir: 'dist', rootDir: 'src' }, include: ['src'] },
    'src/index.ts': 'export {};',
    'dist/gone.js': '',
    'node_modules/.bin/tsc': '#!/bin/sh\nexec node node_modules/typescript/bin/tsc "$@"',
  });
  build.link('typescript');
  execFileSync('chmod', ['+x', build.path('node_modules/.bin/tsc')]);
  await build.ok(['package']);
  expect([build.exists('dist/gone.js'), build.exists('dist/index.js')]).toEqual([false, true]);
  await build.ok(['build']);
  expect(build.exists('dist/index.js')).toBe(true);
});

test("the root's tsc -b says how a member is compiled", async () => {
  const build = rig({
    ...root({ build: 'tsc -b' }),
    ...member('a', { scripts: { build: 'tsc' } }),
    'tsconfig.json': { files: [], references: [{ path: 'p/a/tsconfig.real.json' }] },
    'p/a/tsconfig.real.json': {
      compilerOptions: { ...options, composite: true, outDir: 'lib', rootDir: 'src' },
      include: ['src'],
    },
    'p/a/tsconfig.json': { compilerOptions: { ...options, noEmit: true } },
    'p/a/src/index.ts': 'export {};',
    'p/a/unchecked.ts': 'export const n: string = 1;',
  });
  await build.ok(['build']);
  expect(build.exists('p/a/lib/index.js')).toBe(true);
  expect((await build.summarize(['compile'])).status).toMatchObject({ 'a/Compile/compile': 'fresh' });
});

test('declared edges hold for test, and a task with no script gathers others', async () => {
  const build = rig({
    ...root({}),
    ...member('a', { scripts: { seed: 'echo seed >> ran', lint: 'echo lint >> ran', test: 'echo test >> ran' } }),
    'turbo.json': {
      tasks: {
        seed: { cache: false },
        lint: { cache: false },
        test: { dependsOn: ['seed'] },
        verify: { dependsOn: ['lint'] },
      },
    },
  });
  await build.ok(['test', 'verify']);
  expect(build.read('p/a/ran')).toBe('seed\ntest\nlint\n');
});

test('a key of some projects does not hide the script of that name in the others', async () => {
  const plugin = `import { definePlugin, taskKey } from 'tsbt';
    export const Audit = definePlugin({ name: 'audit', trigger: 'allRequirements', when: ({ id }) => id === 'a',
      projectSettings: [taskKey('vet', 'Vets.').from({}, (_, { exec }) => exec('touch', ['by-key']))] });`;
  const scripts = { vet: 'touch by-script' };
  const build = rig({
    ...root({ vet: 'npm run vet --workspaces' }),
    ...member('a', { scripts }),
    ...member('b', { scripts }),
    'project/audit.plugin.ts': plugin,
  });
  await build.ok(['vet']);
  expect(['p/a/by-key', 'p/a/by-script', 'p/b/by-script'].map((path) => build.exists(path))).toEqual([
    true,
    false,
    true,
  ]);
});

test("a script gets npm's settings and variables", async () => {
  const build = rig({
    'package.json': {
      scripts: {
        prego: 'echo pre >> seen',
        go: 'echo $NODE_OPTIONS ${0##*/} ${npm_execpath##*/} $npm_config_tag >> seen',
      },
    },
    '.npmrc': 'node-options=--no-warnings\nscript-shell=/bin/bash\nignore-scripts=true\ntag=next',
  });
  await build.spawn('npm', ['run', 'go'], { input: '' }).ended;
  const expected = build.read('seen');
  build.remove('seen');
  await build.ok(['go']);
  expect(build.read('seen')).toBe(expected);
});

test('a fan-out that --shard cuts down still builds what its part needs', async () => {
  const build = rig({
    ...root({ build: 'npm run build --workspaces' }),
    ...member('a', { scripts: { build: 'touch built' } }),
    ...member('b', { dependencies: { a: '*' }, scripts: { build: 'cp ../a/built built' } }),
  });
  const builtIn = async (shard: string) => {
    await build.ok(['--shard', shard, 'build']);
    const built = ['p/a/built', 'p/b/built'].filter((path) => build.exists(path));
    for (const path of built) build.remove(path);
    return built;
  };
  const jobs = [await builtIn('1/3'), await builtIn('2/3'), await builtIn('3/3')];
  expect(jobs.flat().filter((path) => path === 'p/b/built')).toHaveLength(1);
});

test("a tarball has what the root's script builds with its variables, and a member that it leaves out is built too", async () => {
  const built = { main: 'index.js', scripts: { build: 'echo "$(cat ../../word) ${FLAVOUR-plain}" > index.js' } };
  const build = rig({
    ...root({ build: 'FLAVOUR=root npm run build -w a' }),
    ...member('a', built),
    ...member('b', built),
  });
  const packed = (name: string) =>
    String(execFileSync('tar', ['xzOf', build.path(`target/${name}/${name}-1.0.0.tgz`), 'package/index.js']));
  for (const word of ['old', 'new']) {
    build.write({ word });
    await build.ok(['build', 'package']);
    expect(['a', 'b'].map(packed)).toEqual([`${word} root\n`, `${word} plain\n`]);
  }
});

test('no build is inferred where a script builds by itself', async () => {
  const build = rig({
    ...root({ test: 'npm run build:test -w a && npm test -w b' }),
    ...member('a', { main: 'out', scripts: { build: 'exit 1', 'build:test': 'touch out' } }),
    ...member('b', { dependencies: { a: '*' }, scripts: { test: 'test -f ../a/out' } }),
  });
  await build.ok(['test']);
});

test('tests that are declared not to be cached run every time', async () => {
  const build = rig({
    'package.json': { scripts: { test: 'node --test a.test.js' } },
    'tsbt.config.json': { settings: { scriptOptions: { test: { cache: false } } } },
    'a.test.js': passing,
  });
  await build.ok(['test']);
  expect((await build.run(['test'])).stderr).toContain('pass a.test.js');
});

test("a warm framework gets the NODE_PATH that pnpm's script would give it", async () => {
  const build = rig({
    'package.json': { scripts: { test: 'vitest run' } },
    'a.test.mjs': `import { createRequire } from 'node:module';
      import { test } from 'vitest';
      test('a', () => void createRequire(import.meta.url)('hoisted'));`,
    'node_modules/.pnpm/node_modules/hoisted/index.js': '',
  });
  build.link('vitest');
  build.write({
    'node_modules/.bin/vitest': `#!/bin/sh\n  export NODE_PATH="${build.path('node_modules/.pnpm/node_modules')}"\n`,
  });
  expect(await build.run(['test'])).toMatchObject({ code: 0, stderr: expect.stringContaining('1 passed') });
});

test("a member's script that cannot start does not fail the root's call of a framework", async () => {
  const build = rig({
    ...root({ test: 'node --test p/a/a.test.js' }),
    ...member('a', { scripts: { test: 'no-such-runner' } }),
    'p/a/a.test.js': passing,
  });
  expect(await build.run(['test'])).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/not installed[^]*1 passed/),
  });
  expect((await build.run(['a/test'])).code).toBe(1);
});

test("a root's test script that only fans out decides what is tested, whatever it calls that", async () => {
  const build = rig({
    ...root({ test: 'npm run unit --workspaces' }),
    ...member('a', { scripts: { unit: 'touch ran', test: 'exit 1' } }),
  });
  await build.ok(['test']);
  expect(build.exists('p/a/ran')).toBe(true);
});

test("a root's task that others wait for runs although it fans out", async () => {
  const build = rig({
    ...root({ gen: 'npm run gen --workspaces' }),
    ...member('a', { scripts: { gen: 'touch made', lint: 'test -f made' } }),
    'turbo.json': { tasks: { '//#gen': { cache: false }, lint: { dependsOn: ['//#gen'] } } },
  });
  await build.ok(['lint']);
});

test("a runner's test task waits for what it declares, and for no other build", async () => {
  const build = rig({
    ...root({}),
    ...member('a', { scripts: { build: 'exit 1' } }),
    ...member('b', { dependencies: { a: '*' }, scripts: { test: 'true' } }),
    'turbo.json': { tasks: { build: {}, test: {} } },
  });
  await build.ok(['test']);
  build.write({ 'turbo.json': { tasks: { build: {}, test: { dependsOn: ['^build'] } } } });
  expect((await build.run(['test'])).code).toBe(1);
});
