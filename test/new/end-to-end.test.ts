import { lstatSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { list } from 'tar';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { Rig, repository, rig, type Files } from '../rig.ts';
import { installPacked, succeeded } from './packed.ts';
import { startRegistry } from './registry.ts';

const site = new Rig();
let packed: string;
beforeAll(async () => void (packed = await installPacked(site)));
afterAll(() => site.dispose());

/** An empty folder, the packed tsbt, and a registry that has nothing and that tsbt must ask for nothing. */
async function user(files: Files = {}) {
  const build = rig(files);
  const registry = await startRegistry({});
  Object.assign(build.env, registry.env, {
    npm_config_cache: join(build.outside, 'npm-cache'),
    npm_config_store_dir: join(build.outside, 'pnpm-store'),
    npm_config_cache_dir: join(build.outside, 'pnpm-cache'),
    npm_config_state_dir: join(build.outside, 'pnpm-state'),
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
  });
  onTestFinished(() => expect(registry.requests).toEqual([]));
  const node = (cwd: string, ...args: string[]) => build.spawn(process.execPath, args, { cwd, input: '' });
  const start = (cwd: string, ...args: string[]) => node(cwd, join(packed, 'dist/bin/tsbt.js'), ...args);
  return {
    build,
    requests: registry.requests,
    node,
    start,
    tsbt: (cwd: string, ...args: string[]) => succeeded(start(cwd, ...args)),
    /** Runs the last step of a project's workflow, which is a call of tsbt. */
    workflow(folder: string) {
      const { steps } = parse(build.read(`${folder}/.github/workflows/ci.yml`)).jobs.build;
      return succeeded(start(folder, ...steps.at(-1).run.split(' ').slice(1)));
    },
    tarballs: (folder: string) =>
      readdirSync(build.path(`${folder}/target`), { recursive: true, encoding: 'utf8' })
        .filter((path) => path.endsWith('.tgz'))
        .sort()
        .map((path) => build.path(`${folder}/target/${path}`)),
  };
}

function contentsOf(file = '') {
  const paths: string[] = [];
  list({ file, sync: true, onReadEntry: ({ path }) => paths.push(path.replace('package/', '')) });
  return paths.sort();
}

const tsc = join(repository, 'node_modules/typescript/bin/tsc');

test('a plugin is scaffolded, tested and packed, and triggers by itself in npm and pnpm workspaces', async () => {
  const { build, requests, node, start, tsbt, workflow, tarballs } = await user();
  await tsbt('.', 'new', 'plugin', '--name=@acme/greeter');
  build.write({
    'greeter/test/index.test.ts':
      "import { test } from 'node:test';\nimport '../src/index.ts';\ntest('imports tsbt', () => {});\n",
  });
  expect(await tsbt('greeter', 'scripted')).toMatch(/^1 passed, 0 failed[^]*hello\/triggered/);
  await tsbt('greeter', 'package');
  expect(await workflow('greeter')).toContain('2 passed in 2 files');
  await succeeded(node('greeter', tsc));
  expect(build.read('greeter/dist/index.d.ts')).not.toContain('node_modules');
  const [tarball = ''] = tarballs('greeter');
  const compiled = ['greeting.d.ts', 'greeting.js', 'index.d.ts', 'index.js'].map((name) => `dist/${name}`);
  expect(contentsOf(tarball)).toEqual(['README.md', ...compiled, 'package.json']);

  for (const manager of ['npm', 'pnpm']) {
    build.write({
      [`${manager}/package.json`]: {
        name: 'shop',
        private: true,
        ...(manager === 'npm' && { workspaces: ['apps/*'] }),
      },
      [`${manager}/apps/web/package.json`]: { name: 'web', version: '1.0.0' },
      [`${manager}/apps/docs/package.json`]: { name: 'docs', version: '1.0.0' },
      ...(manager === 'pnpm' && { 'pnpm/pnpm-workspace.yaml': 'packages:\n  - apps/*\n' }),
    });
    expect((await start(manager, 'hello').ended).code).toBe(2);
    expect(requests).toEqual([]);
    await succeeded(
      manager === 'npm'
        ? build.spawn('npm', ['install', '--save-dev', tarball], { cwd: manager, input: '' })
        : node(manager, join(repository, 'node_modules/pnpm/bin/pnpm.cjs'), 'add', '-D', '-w', tarball),
    );
    // npm looks an optional peer up by itself, to check for conflicts, and installs none.
    expect(requests.splice(0).filter((name) => manager !== 'npm' || name !== 'tsbt')).toEqual([]);
    expect(build.exists(`${manager}/node_modules/tsbt`)).toBe(false);
    expect(lstatSync(build.path(`${manager}/node_modules/@acme/greeter`)).isSymbolicLink()).toBe(manager === 'pnpm');
    const greeted = async () => (await tsbt(manager, 'hello')).match(/(?<=Hello, )\w+/g)?.sort();
    expect(await greeted()).toEqual(['docs', 'shop', 'web']);

    build.write({
      [`${manager}/tsbt.config.ts`]: [
        "import { project } from 'tsbt';",
        "import { GreeterPlugin } from '@acme/greeter';",
        "export const docs = project('apps/docs').disablePlugins(GreeterPlugin);",
      ].join('\n'),
    });
    expect(await greeted()).toEqual(['shop', 'web']);
    const on = await tsbt(`${manager}/apps/web`, 'plugin', '@acme/greeter');
    expect(on).toMatch(/^@acme\/greeter is on in web: .*trigger/);
    expect(on).toMatch(/Keys +greeting, hello/);
    const off = await tsbt(`${manager}/apps/docs`, 'plugin', '@acme/greeter');
    expect(off).toMatch(/^@acme\/greeter is off in docs: it is disabled at \S*tsbt\.config\.ts:3/);
  }
}, 300_000);

test('library builds at once, and its editor has the types of the running tsbt', async () => {
  const { build, node, tsbt, workflow, tarballs } = await user();
  await tsbt('.', 'new', 'library', '--out=.');
  expect(build.read('.gitignore')).toContain('node_modules');
  expect(await workflow('.')).toContain('1 passed');
  expect(contentsOf(tarballs('.')[0])).toEqual(['README.md', 'dist/index.d.ts', 'dist/index.js', 'package.json']);

  expect(realpathSync(build.path('.tsbt-sdk/node_modules/tsbt'))).toBe(packed);
  const imports = "import { name } from 'tsbt';\nimport { compile } from 'tsbt/plugins';\n";
  build.write({ 'tsbt.config.ts': `${imports}export default [compile, name.set(process.pid)];\n` });
  const { stdout } = await node('.', tsc).ended;
  expect(stdout.match(/^\S+: error.*/gm)).toEqual([expect.stringMatching(/^tsbt.config.ts\(3,.*TS(2345|2769)/)]);
});

test('app builds at once, and runs', async () => {
  const { node, tsbt, tarballs } = await user();
  await tsbt('.', 'new', 'app');
  expect(await tsbt('my-app', 'compile', 'test', 'package', 'run moon')).toMatch(/Hello, moon![^]*1 passed/);
  expect(contentsOf(tarballs('my-app')[0])).toContain('dist/main.js');
  await succeeded(node('my-app', tsc));
});

test('monorepo builds at once, and takes a new member', async () => {
  const { node, tsbt, tarballs } = await user();
  await tsbt('.', 'new', 'monorepo', '--name=shop');
  expect(await tsbt('shop', 'compile', 'test', 'package', 'app/run moon')).toContain('Hello, moon!');
  expect(tarballs('shop')).toHaveLength(2);
  for (const folder of ['shop', 'shop/packages/app']) await succeeded(node(folder, tsc));

  await tsbt('shop', 'new', 'library', '--name=@shop/util');
  expect(await tsbt('shop', 'util/test', 'package')).toContain('1 passed');
  expect(tarballs('shop')).toHaveLength(3);
});

test('template builds at once, and its tarball gives a project that does', async () => {
  const { build, tsbt, tarballs } = await user();
  await tsbt('.', 'new', 'template');
  await tsbt('my-template', 'compile', 'test', 'package');
  await tsbt('.', 'new', tarballs('my-template')[0] ?? '', '--name=Sea Lion');
  expect(build.read('sea-lion/src/index.ts')).toContain('Hello from Sea Lion');
  expect(build.exists('sea-lion/.gitignore')).toBe(true);
  expect(await tsbt('sea-lion', 'compile', 'test', 'package')).toContain('1 passed');
});
