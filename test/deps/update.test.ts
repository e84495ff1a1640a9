import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { create } from 'tar';
import { expect, onTestFinished, test } from 'vitest';
import { rig, type Rig } from '../rig.ts';
import { serve } from '../workspace/registry.ts';
import { makeTree } from '../workspace/tree.ts';
import { managerNames, published, workspaceOf } from './package-managers.ts';

const definition = (...lines: string[]) => ({
  'tsbt.config.mjs': [
    "import { Compile, Test, ThisBuild, command, commands, parsers, project, taskKey } from 'tsbt';",
    "import { Optional, Provided, dependencyOverrides, libraryDependencies, resolvers, update } from 'tsbt/plugins';",
    ...lines,
  ].join('\n'),
});

/** What Node.js gets for a chain of imports, starting in a folder. */
async function imported(build: Rig, cwd: string, ...chain: string[]) {
  const code = `let r = require, last;
    for (const name of ${JSON.stringify(chain)}) [last, r] = [r(name), require('module').createRequire(r.resolve(name))];
    last`;
  return (await build.spawn(process.execPath, ['-p', code], { cwd }).ended).stdout.trim();
}

test.each(managerNames)('with %s, only a typed update writes what the build declares', async (name) => {
  const company = await serve(published('@shop/brand', '1.0.0'));
  const manifest =
    '\ufeff{\r\n\t"name": "app",\r\n\t"version": "1.0.0",\r\n\t"dependencies": {\r\n\t\t"wrap": "1"\r\n\t}\r\n}';
  const declaring = (...more: string[]) =>
    definition(
      `export const app = project('p/app').settings(libraryDependencies.append('@shop/brand@^1'),`,
      `  libraryDependencies.in(Test).append('check@1'), dependencyOverrides.append('pad@1.0.0'),`,
      `  resolvers.in(ThisBuild).append({ scope: '@shop', url: '${company.url}' }),`,
      ...more,
      ');',
    );
  // Yarn 4 cannot read a byte-order mark.
  const before = name === 'Yarn 4' ? manifest.slice(1) : manifest;
  const untidy = '{"name":"@p/cli", "version":"1.0.0", "bin":{"cli":"./x.js"}, "private":false, "devDependencies":{}}';
  const { build, registry, lockfile } = await workspaceOf(name, {
    'p/app/package.json': before,
    'p/cli/package.json': untidy,
    'p/cli/x.js': '',
    ...declaring(),
  });

  const refused = await build.run(['app/dependencyTree']);
  expect(refused.code).toBe(1);
  expect(refused.stderr).toMatch(
    /tsbt.config.mjs:3.*update is needed: the build declares @shop\/brand@\^1 in dependencies/,
  );
  expect([build.read('p/app/package.json'), registry.requests]).toEqual([before, []]);

  const tree = await build.ok(['update', 'app/dependencyTree']);
  const after = before
    .replace('"wrap"', '"@shop/brand": "^1",\r\n\t\t"wrap"')
    .replace('\t}\r\n', '\t},\r\n\t"devDependencies": {\r\n\t\t"check": "1"\r\n\t}\r\n');
  expect([build.read('p/app/package.json'), build.read('p/cli/package.json')]).toEqual([after, untidy]);
  expect(tree).toBe(
    [
      'app@1.0.0',
      '├─ @shop/brand@1.0.0 (^1)',
      '├─ check@1.0.0 (1, Test)',
      '└─ wrap@1.0.0 (1)',
      '   └─ pad@1.0.0 (^1.0.0)',
    ].join('\n'),
  );
  expect(await imported(build, 'p/app', 'wrap', 'pad')).toBe('pad 1.0.0');
  expect(registry.requests.filter((path) => path.includes('@shop'))).toEqual([]);

  const files = () => ['package.json', 'p/app/package.json', lockfile].map((file) => build.read(file));
  const installed = files();
  build.write(declaring("libraryDependencies.append('theme@^9')"));
  const failed = await build.run(['update']);
  expect(failed.stderr).toMatch(/tsbt.config.mjs:6.*Cannot find theme@\^9: the registry has no such version/);
  expect(files()).toEqual(installed);

  build.write({
    ...declaring(),
    'p/util/package.json': { name: 'util', version: '1.0.0', dependencies: { nowhere: '1' } },
  });
  expect((await build.run(['update'])).stderr).toMatch(
    /p\/util\/package.json:5.*Cannot find nowhere@1: the registry has no such package/,
  );
});

test('tasks filter the report, evicted says who asked, and CI freezes the lockfile', async () => {
  const declaring = (more: string) =>
    definition(
      "export const seen = taskKey('seen', '');",
      "const sneak = command('sneak', '', parsers.nothing, async (state) => void (await state.run(update)));",
      "export const app = project('p/app').settings(commands.in(ThisBuild).append(sneak), seen.from({ update }, ({ update }) =>",
      '  [{ configuration: Compile }, { configuration: Test, transitive: false }, { configuration: Provided }, { name: "p*" }]',
      "    .map((filter) => update.select(filter).map(({ name, version }) => `${name}@${version}`).join(' ')), { cache: {} }),",
      `${more});`,
    );
  const app = {
    name: 'app',
    version: '1.0.0',
    dependencies: { pad: '2', util: 'workspace:*' },
    devDependencies: { theme: '1' },
  };
  const { build, lockfile } = await workspaceOf('pnpm', {
    'p/app/package.json': app,
    'p/util/package.json': {
      name: 'util',
      version: '1.0.0',
      dependencies: { wrap: '1' },
      devDependencies: { check: '1' },
    },
    'pnpm-workspace.yaml': 'packages:\n  - p/*\noverrides:\n  check: 1.0.0 # pinned\n\n# the end\n',
    ...declaring(''),
  });
  const [seen, ...evicted] = (await build.ok(['print app/seen', 'evicted', 'whatDependsOn wrap'])).split('\n');
  expect(JSON.parse(seen!)).toEqual([
    'pad@1.1.0 pad@2.0.0 util@1.0.0 wrap@1.0.0',
    'pad@2.0.0 theme@1.0.0 util@1.0.0',
    '',
    'pad@1.1.0 pad@2.0.0',
  ]);
  expect(evicted).toEqual([
    'pad is installed in 2 versions:',
    '  1.1.0 for wrap@1.0.0 (^1.0.0)',
    '  2.0.0 for app@1.0.0 (2), theme@1.0.0 (^1.0.0)',
    'theme@1.0.0 needs the peer pad@^1.0.0, but gets 2.0.0, which is there for app@1.0.0 (2).',
    'wrap@1.0.0',
    '└─ util@1.0.0 (1)',
  ]);

  const locked = build.read(lockfile);
  build.write(declaring("dependencyOverrides.append('wrap>pad@1.0.0'), libraryDependencies.in(Test).append('pad@1')"));
  for (const line of ['sneak', 'show update']) expect((await build.run([line])).stderr).toContain('update is needed');
  expect((await build.run(['update'], { env: { CI: 'true' } })).stderr).toMatch(
    /asks for pad@1 in Test, and for 2 in Compile[^]*CI is set, so the lockfile is frozen/,
  );
  expect(build.read(lockfile)).toBe(locked);
  expect(await build.ok(['update', 'print app/seen'])).toContain('"pad@1.0.0 pad@2.0.0"');
  expect(build.read('pnpm-workspace.yaml')).toContain("  check: 1.0.0 # pinned\n  'wrap>pad': '1.0.0'\n\n# the end\n");

  // A dependency that is gone from a manifest leaves no fault in node_modules, so only a typed update sees to it.
  build.write({ 'p/app/package.json': { ...app, devDependencies: {} } });
  expect((await build.run(['update'], { env: { CI: 'true' } })).stderr).toContain('the lockfile must already match');
  await build.ok(['update']);
  expect(build.read(lockfile)).not.toContain('theme');
});

test.each([
  ['code', (url: string) => definition(`export default project().settings(resolvers.append('${url}'));`)],
  ['JSON', (url: string) => ({ 'tsbt.config.json': { settings: { resolvers: [url] } } })],
])(
  "a fresh clone's plugins come from the resolvers that %s sets, with the token and proxy of .npmrc",
  async (_, setting) => {
    const company = await serve({
      'package.json': { name: 'greeter', version: '1.0.0', type: 'module', tsbtPlugins: './index.js' },
      'index.js': `import { definePlugin, settingKey } from 'tsbt';
      export const Greeter = definePlugin({
        name: 'greeter', trigger: 'allRequirements', globalSettings: [settingKey('greeting', '').set('hello')] });`,
    });
    const port = Number(new URL(company.url).port);
    let proxied = 0;
    const proxy = createServer(({ url = '', headers }, response) => {
      proxied++;
      request(company.url + new URL(url).pathname, { headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode ?? 500)),
      ).end();
    }).on('connect', (_, socket) => {
      proxied++;
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket
        .pipe(connect(port, '127.0.0.1'))
        .on('error', () => {})
        .pipe(socket)
        .on('error', () => {});
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void proxy.close().closeAllConnections());
    const npmrc = `proxy=http://127.0.0.1:${(proxy.address() as AddressInfo).port}\n//127.0.0.1:${port}/:_authToken=\${TOKEN}\n`;
    const { build, registry } = await workspaceOf(
      'npm',
      { ...setting(company.url), '.npmrc': npmrc },
      { devDependencies: { greeter: '1' } },
    );
    expect(await build.ok(['print greeting'], { env: { TOKEN: 'sesame' } })).toBe('hello');
    expect([registry.requests, [...company.tokens], proxied > 0]).toEqual([[], ['Bearer sesame'], true]);
  },
);

test('a project that is no member has its packages installed at the root, and listed in its own package', async () => {
  const declaring = (more: string) =>
    definition(`export const tool = project('tool').settings(libraryDependencies.append('check@1'), ${more});`);
  const { build } = await workspaceOf('npm', {
    'tool/index.js': '',
    'p/app/package.json': { name: 'app', dependencies: { wrap: '1' } },
    ...declaring(''),
  });
  const manifest = JSON.parse(await build.ok(['update', 'print tool/packageManifest']));
  expect([manifest.dependencies, await imported(build, 'tool', 'check')]).toEqual([{ check: '1' }, 'check 1.0.0']);

  // By itself, npm keeps the version that its lockfile has.
  build.write(declaring("dependencyOverrides.append('pad@1.0.0')"));
  await build.ok(['update']);
  expect(await imported(build, 'p/app', 'wrap', 'pad')).toBe('pad 1.0.0');
});

test('offline, a typed update changes nothing unless the cache has it all', async () => {
  const { build, registry } = await workspaceOf('npm', {
    'tsbt.config.json': { settings: { libraryDependencies: ['pad@2'] } },
  });
  const before = build.read('package.json');
  expect((await build.run(['--offline', 'update'])).stderr).toContain('only what the package manager has cached');
  expect([build.read('package.json'), registry.requests]).toEqual([before, []]);
  await build.ok(['update']);
  build.remove('node_modules');
  registry.requests.length = 0;
  await build.ok(['--offline', 'update']);
  expect([await imported(build, '.', 'pad'), registry.requests]).toEqual(['pad 2.0.0', []]);
});

test('a tarball in lib/ is importable with no entry in the manifest, for as long as it is there', async () => {
  const pack = (files: Record<string, string | object>) =>
    create({ cwd: makeTree(files), gzip: true, prefix: 'package' }, Object.keys(files)).concat();
  const tool = (version: string) =>
    pack({
      ...published('@v/tool', version, { bin: { tool: 'cli.js' } }),
      'cli.js': "#!/usr/bin/env node\nconsole.log(require('.'))",
    });
  const build = rig({
    'package.json': { name: 'app', scripts: { hello: 'tool' } },
    'lib/tool.tgz': await tool('1.0.0'),
  });
  const before = build.read('package.json');
  const first = await build.run(['hello', 'dependencyTree', 'print dependencyFingerprint']);
  expect(first.stdout + first.stderr).toContain('@v/tool 1.0.0');
  expect(first.stdout).toContain('└─ @v/tool@1.0.0 (lib/tool.tgz)');

  build.write({ 'lib/tool.tgz': await tool('1.0.1') });
  expect(first.stdout).not.toContain(await build.ok(['print', 'dependencyFingerprint']));
  expect(await imported(build, '.', '@v/tool')).toBe('@v/tool 1.0.1');

  build.write({ 'lib/other.tgz': await tool('2.0.0') });
  expect((await build.run(['update'])).stderr).toContain('holds @v/tool, which app also gets from lib/other.tgz');
  build.write({ 'lib/other.tgz': 'not a tarball' });
  expect((await build.run(['update'])).stderr).toMatch(/lib\/other.tgz: .*This tarball cannot be unpacked/);

  build.remove('lib');
  await build.ok(['update']);
  expect(['@v/tool', '.bin/tool', '.tsbt-unmanaged'].filter((path) => build.exists(`node_modules/${path}`))).toEqual(
    [],
  );
  expect([build.read('package.json'), build.exists('package-lock.json')]).toEqual([before, false]);
});
