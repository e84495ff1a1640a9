import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { publisher, startGate, startVerdaccio, tokenLine, workspace, type Verdaccio } from './registry.ts';

let verdaccio: Verdaccio;
beforeAll(async () => void (verdaccio = await startVerdaccio()), 120_000);
afterAll(() => verdaccio.stop());

/** Each needs the next, so that the folders' order is the wrong one. */
const chain = (scope: string, version = '1.0.0') =>
  workspace(scope, {
    app: { version, dependencies: { [`${scope}/core`]: `^${version}` } },
    core: { version, dependencies: { [`${scope}/util`]: `^${version}` } },
    util: { version },
  });

const versionsOf = (scope: string) =>
  Promise.all(
    ['util', 'core', 'app'].map(async (name) =>
      Object.keys((await verdaccio.record(`${scope}/${name}`))?.versions ?? {}),
    ),
  );

test('a workspace is published in both formats, and loads by import and by require', async () => {
  const member = (name: string, fields: object = {}) => ({
    name: `@shop/${name}`,
    version: '1.2.0',
    type: 'module',
    exports: './dist/index.js',
    files: ['dist'],
    ...fields,
  });
  const build = publisher(verdaccio.url, {
    '.npmrc': tokenLine(verdaccio.url, '${RELEASE_TOKEN}'),
    'package.json': { name: 'shop', private: true, workspaces: ['packages/*'] },
    'tsbt.config.json': { settings: { crossModuleFormats: ['esm', 'cjs'], licenses: ['MIT'] } },
    'packages/money/package.json': member('money'),
    'packages/money/README.md': '# Money',
    'packages/money/src/index.ts': 'export const format = (cents: number): string => `$${cents / 100}`;',
    'packages/cart/package.json': member('cart', { dependencies: { '@shop/money': '^1.2.0' } }),
    'packages/cart/src/index.ts':
      "import { format } from '@shop/money';\nexport const total = (items: number[]) => format(items.reduce((a, b) => a + b));",
    'packages/app/package.json': member('app', { dependencies: { '@shop/cart': '^1.2.0' }, bin: 'dist/cli.js' }),
    'packages/app/src/index.ts':
      "import { total } from '@shop/cart';\nexport const receipt = `Total ${total([150, 50])}`;",
    'packages/app/src/cli.ts': "#!/usr/bin/env node\nimport { receipt } from './index.js';\nconsole.log(receipt);",
    '../user/package.json': { private: true },
  });
  const { code, stderr } = await build.run(['+publish'], { env: { RELEASE_TOKEN: verdaccio.token } });
  expect(code, stderr).toBe(0);
  expect(stderr.match(/(?<=Published )\S+/g)).toEqual(['@shop/money@1.2.0', '@shop/cart@1.2.0', '@shop/app@1.2.0']);
  expect(await verdaccio.record('@shop/money')).toMatchObject({
    'dist-tags': { latest: '1.2.0' },
    readme: '# Money',
    versions: { '1.2.0': { license: 'MIT' } },
  });

  expect(stderr).not.toContain('warning');
  const plain = await build.run(['publish', '--dry-run'], { env: { RELEASE_TOKEN: verdaccio.token } });
  expect(plain.stderr.match(/publish sends one module format of app, cart, money/g)).toHaveLength(1);

  const asUser = async (command: string, ...args: string[]) => {
    const outcome = await build.spawn(command, args, { cwd: '../user', input: '' }).ended;
    expect(outcome.code, outcome.stderr).toBe(0);
    return outcome.stdout.trim();
  };
  await asUser('npm', 'install', '@shop/app');
  // Newer versions of Node.js can require an ES module, which would hide a missing format.
  const node = (...args: string[]) => asUser(process.execPath, '--no-experimental-require-module', ...args);
  expect(await node('-p', "require('@shop/app').receipt")).toBe('Total $2');
  const imported = "import * as app from '@shop/app'; console.log(app.receipt, Object.keys(app))";
  expect(await node('--input-type=module', '-e', imported)).toBe("Total $2 [ 'receipt' ]");
  expect(await node('node_modules/.bin/app')).toBe('Total $2');
});

describe('a release that breaks off can be repeated', () => {
  test('after a wrong token', async () => {
    const build = publisher(verdaccio.url, { ...chain('@token'), '.npmrc': tokenLine(verdaccio.url, 'not-the-token') });
    const first = await build.summarize(['publish']);
    expect(first.code).toBe(1);
    expect(first.stderr).toContain(`${verdaccio.url} refused @token/util@1.0.0: 401 Unauthorized`);
    expect(first.stderr).toContain('It was given the token in .npmrc:1.');
    expect(first.stderr).toContain('Nothing was published');
    expect(first.stderr).not.toContain('not-the-token');
    expect(first.status).toMatchObject({
      'util/publish': 'failed',
      'core/publish': 'skipped',
      'app/publish': 'skipped',
    });
    expect(await versionsOf('@token')).toEqual([[], [], []]);

    build.write({ '.npmrc': tokenLine(verdaccio.url, verdaccio.token) });
    await build.ok(['publish']);
    expect(await versionsOf('@token')).toEqual([['1.0.0'], ['1.0.0'], ['1.0.0']]);
  });

  test('after the registry stopped midway', async () => {
    const gate = await startGate(verdaccio, ({ method }) => {
      const isSecond = method === 'PUT' && gate.puts().length === 2;
      if (isSecond) gate.stop();
      return isSecond;
    });
    const build = publisher(gate.url, { ...chain('@midway'), '.npmrc': tokenLine(gate.url, verdaccio.token) });
    const first = await build.run(['publish']);
    expect(first.code).toBe(1);
    expect(first.stderr).toContain(`${gate.url} stopped answering while @midway/core@1.0.0 was being sent`);
    expect(first.stderr).toContain('Published before it: @midway/util@1.0.0. Run the command again');
    expect(first.stderr).not.toMatch(/\n\s+at /);
    expect(await versionsOf('@midway')).toEqual([['1.0.0'], [], []]);

    await gate.restart();
    const second = await build.summarize(['publish']);
    expect(second.code, second.stderr).toBe(0);
    expect(second.stderr).not.toMatch(/warning|error/);
    expect(second.status).toMatchObject({ 'util/publish': 'skipped', 'core/publish': 'ran', 'app/publish': 'ran' });
    expect(await versionsOf('@midway')).toEqual([['1.0.0'], ['1.0.0'], ['1.0.0']]);
  });

  test('and one whose answer alone was lost goes on by itself', async () => {
    const gate = await startGate(verdaccio, ({ method, socket }, response) => {
      if (method === 'PUT' && gate.puts().length === 1) response.writeHead = () => (socket.destroy(), response);
    });
    const build = publisher(gate.url, { ...chain('@lost'), '.npmrc': tokenLine(gate.url, verdaccio.token) });
    await build.ok(['publish']);
    expect(gate.puts()).toHaveLength(3);
    expect(await versionsOf('@lost')).toEqual([['1.0.0'], ['1.0.0'], ['1.0.0']]);
  });
});

test('each publication of a snapshot is a new prerelease, with its siblings pinned', async () => {
  const { url, user } = verdaccio;
  const credentials = [{ registry: url, username: user.name, password: user.password }];
  const build = publisher(url, {
    ...chain('@snap', '2.0.0-SNAPSHOT'),
    'tsbt.config.json': { settings: { credentials, publishTag: 'stable' } },
  });
  const early = await build.run(['app/publish']);
  expect(early.stderr).toContain(`It needs @snap/core@2.0.0-SNAPSHOT, of which ${url} has no snapshot.`);
  expect(early.code).toBe(1);

  await build.ok(['publish', 'app/publish']);
  const [[first], , [, second]] = await versionsOf('@snap');
  expect(first).toMatch(/^2\.0\.0-SNAPSHOT\.\d{14}\.\d+$/);
  expect(await versionsOf('@snap')).toEqual([[first], [first], [first, second]]);
  const app = await verdaccio.record('@snap/app');
  expect(app['dist-tags'].snapshot).toBe(second);
  expect(app['dist-tags'].stable).toBeUndefined();
  expect(app.versions[first].dependencies).toEqual({ '@snap/core': first });
  expect(app.versions[second].dependencies).toEqual({ '@snap/core': first });

  build.write({ '../user/package.json': { dependencies: { '@snap/app': 'snapshot' } } });
  expect((await build.spawn('npm', ['install'], { cwd: '../user', input: '' }).ended).code).toBe(0);
  expect(readdirSync(build.path('../user/node_modules/@snap'))).toEqual(['app', 'core', 'util']);
  expect(JSON.parse(build.read('../user/node_modules/@snap/app/package.json')).version).toBe(second);
  expect(JSON.parse(build.read('app/package.json')).version).toBe('2.0.0-SNAPSHOT');
});

test('latest moves only forwards, and only to a release', async () => {
  const build = publisher(verdaccio.url, { 'package.json': { name: 'tags', version: '2.0.0' } });
  const at = (version: string, line: string) => `set version := '${version}'; ${line}`;
  const lines = [
    'publish',
    at('3.0.0-beta.1', 'publish'),
    at('1.5.0', 'publish'),
    at('1.5.0', 'publish --tag 1.x'),
    at('1.5.0', 'publish --tag=old'),
    at('2.0.0', "set description := 'Other.'; publish"),
  ];
  const { stderr } = await build.run([], { input: lines.join('\n'), env: { NPM_TOKEN: verdaccio.token } });
  expect(stderr).toContain("The registry's latest version is 2.0.0, which is higher.");
  expect(stderr).toContain('"1.x" cannot be a dist-tag.');
  expect(stderr).toContain('That tarball differs from this one: to publish a change, raise the version.');
  expect((await verdaccio.record('tags'))['dist-tags']).toEqual({
    latest: '2.0.0',
    beta: '3.0.0-beta.1',
    old: '1.5.0',
  });
});
