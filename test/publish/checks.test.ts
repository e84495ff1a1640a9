import { readdirSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { folderOf } from '../../plugins/publish/destination.ts';
import { publisher, startServer, workspace } from './registry.ts';

/** A registry that has nothing, and accepts anything. */
async function startEmptyRegistry() {
  const documents: Record<string, unknown>[] = [];
  const server = await startServer(async (request, response) => {
    if (request.method === 'PUT') documents.push(JSON.parse(await text(request)));
    response.writeHead(request.method === 'PUT' ? 201 : 404).end('{}');
  });
  return { ...server, documents };
}

test('one package with a fault keeps all from being sent, and every fault is named', async () => {
  const registry = await startEmptyRegistry();
  const build = publisher(registry.url, {
    ...workspace('@a', {
      good: {
        exports: { source: './src/main.ts', default: './main.js' },
        devDependencies: { '@a/secret': '1.0.0' },
        peerDependencies: { '@a/held': '1.0.0' },
        peerDependenciesMeta: { '@a/held': { optional: true } },
      },
      entries: {
        files: [],
        exports: { '.': './main.js', './extra': './extra.js', './x/*': './x/*.js' },
        bin: 'cli.js',
      },
      needy: { dependencies: { '@a/secret': '1.0.0', '@a/held': '^1.0.0' } },
      ranges: {},
      secret: { private: true, main: 'missing.js' },
      held: {},
    }),
    'entries/extra.js': '',
    'tsbt.config.js': `
      import { project } from 'tsbt';
      import { packageManifest, publishArtifact } from 'tsbt/plugins';
      const dependencies = { near: 'file:../near', linked: 'workspace:*', fine: 'github:a/b' };
      export const ranges = project('ranges').settings(packageManifest.update((all) => ({ ...all, dependencies })));
      export const held = project('held').settings(publishArtifact.set(false));`,
  });
  const { code, stderr, status } = await build.summarize(['publish']);
  expect(code).toBe(1);
  expect(registry.documents).toEqual([]);
  expect(status).toMatchObject({
    'good/publishCheck': 'ran',
    'good/publish': 'skipped',
    'needy/publishCheck': 'failed',
  });
  expect(status['secret/packageBin']).toBeUndefined();
  for (const problem of [
    'The tarball lacks extra.js, which package.json names. Add to "files"',
    'The tarball lacks x/*.js and cli.js, which package.json names. The build writes no such file.',
    'It needs @a/secret, which is private.',
    'It needs @a/held, which has publishArtifact set to false.',
    'dependencies has "near": "file:../near"',
    'dependencies has "linked": "workspace:*"',
  ]) {
    expect(stderr).toContain(problem);
  }
  expect(stderr).not.toContain('"fine"');
});

test('a dry run packs, checks and sends nothing, however it is asked for', async () => {
  const registry = await startEmptyRegistry();
  const note = (name: string) => `node -e "require('fs').appendFileSync('../steps', '${name} ')"`;
  const scripts = Object.fromEntries(
    ['prepublishOnly', 'prepack', 'publish', 'postpublish', 'prepublish'].map((name) => [name, note(name)]),
  );
  const build = publisher(registry.url, {
    ...workspace('@a', {
      app: { dependencies: { '@a/util': '1.0.0' }, publishConfig: { access: 'restricted', tag: 'edge' } },
      util: { scripts },
      unnumbered: { version: undefined },
    }),
    'tsbt.config.js': `
      import { project, task } from 'tsbt';
      import { publish } from 'tsbt/plugins';
      const announce = task({}, (_, { log }) => log.info('Announcing.'));
      export const app = project('app').settings(publish.set(publish.dependsOn(announce)));`,
  });
  const before = await build.run(['--dry-run', 'publish']);
  expect(before.stdout).toMatch(
    /^publish +@a\/util@1.0.0 .* as latest\npublish +@a\/app@1.0.0 .* as edge, restricted\n$/,
  );
  expect(before.stderr).toContain('unnumbered is not published, since it has no version.');
  expect(before.stderr).not.toContain('Announcing.');
  expect(build.read('steps')).toBe('prepublishOnly prepack ');
  expect(await build.ok(['publish', '--dry-run'])).toBe(before.stdout.trimEnd());
  expect(await build.ok([], { input: 'publish --dry-run' })).toBe(before.stdout.trimEnd());
  await build.ok(['app/publish'], { env: { npm_config_dry_run: 'true' } });
  expect(registry.documents).toEqual([]);

  build.remove('steps');
  await build.ok(['publish', '--access', 'public', '--tag', 'next']);
  expect(registry.documents.map((each) => [each.name, each.access, each['dist-tags']])).toEqual([
    ['@a/util', 'public', { next: '1.0.0' }],
    ['@a/app', 'public', { next: '1.0.0' }],
  ]);
  expect(build.read('steps')).toBe('prepublishOnly prepack publish postpublish ');
});

test("publishTo outranks publishConfig, which outranks the scope's registry and the default one", async () => {
  const registry = await startEmptyRegistry();
  const { url } = registry;
  const publishConfig = { registry: `${url}manifest` };
  const build = publisher(`${url}default/`, {
    ...workspace('@a', { set: { publishConfig }, listed: { publishConfig }, scoped: {}, plain: { name: 'plain' } }),
    '.npmrc': `@a:registry=${url}scope/`,
    'tsbt.config.json': { projects: { set: { settings: { publishTo: `${url}setting` } } } },
  });
  const { stderr } = await build.run([], { input: `publish\nset publishTo := './out'; publish` });
  expect(
    registry
      .puts()
      .map((each) => each.url)
      .sort(),
  ).toEqual(['/default/plain', '/manifest/@a%2flisted', '/scope/@a%2fscoped', '/setting/@a%2fset']);
  expect(stderr).toContain('publishTo is set for root alone, which is not published, and not for plain.');
});

test('a folder gets the package, its sources and extra artifacts, and keeps what it has', async () => {
  const registry = await startEmptyRegistry();
  const build = publisher(registry.url, {
    ...workspace('@a', { app: { dependencies: { '@a/util': '1.0.0' } }, util: {} }),
    'util/schema.json': {},
    'tsbt.config.js': `
      import { project, task, ThisBuild } from 'tsbt';
      import { addArtifact, artifactName, packageSrc, publishArtifact, publishTo } from 'tsbt/plugins';
      export default project().settings(publishTo.in(ThisBuild).set('releases'));
      export const util = project('util').settings(addArtifact({ classifier: 'schema' }, task({}, () => 'schema.json')));
      export const app = project('app').settings(
        publishArtifact.in(packageSrc).set(false),
        artifactName.set('[name].[extension]'),
      );`,
  });
  const lines = [
    'publish',
    'publish',
    "set app/version := '1.0.1'; app/publish",
    "set util/version := '1.1.0-SNAPSHOT'; util/publish",
  ];
  const { stderr } = await build.run([], { input: lines.join('\n'), cwd: '.' });
  expect(stderr).toContain('Published @a/util@1.0.0 to releases.');
  expect(stderr).toContain('Skipped @a/app@1.0.0, which is in releases already.');
  expect(stderr).toContain('releases/a-app.tgz is there already, but is not @a/app@1.0.1.');
  expect(stderr).not.toContain('warning');
  expect(readdirSync(build.path('releases')).map((name) => name.replace(/\d{14}\.\d+/, 'TIME'))).toEqual([
    'a-app.tgz',
    'a-util-1.0.0-schema.json',
    'a-util-1.0.0-sources.tgz',
    'a-util-1.0.0.tgz',
    'a-util-1.1.0-SNAPSHOT.TIME-schema.json',
    'a-util-1.1.0-SNAPSHOT.TIME-sources.tgz',
    'a-util-1.1.0-SNAPSHOT.TIME.tgz',
  ]);
  expect(registry.requests).toEqual([]);
});

test("a registry is reached through npm's proxy, and one that is busy is asked again", async () => {
  const registry = await startEmptyRegistry();
  const proxy = await startServer((request, response) => {
    request.resume();
    response.writeHead(proxy.requests.length === 1 ? 503 : request.method === 'PUT' ? 201 : 404).end('{}');
  });
  const build = publisher(registry.url, {
    'package.json': { name: 'a', version: '1.0.0' },
    '.npmrc': `proxy=${proxy.url}`,
  });
  await build.ok(['publish']);
  expect(proxy.requests.map(({ method }) => method)).toEqual(['GET', 'GET', 'PUT']);
  expect(proxy.puts()[0]?.url).toBe(`${registry.url}a`);
  expect(registry.requests).toEqual([]);
});

test('a mistyped URL is not taken for a folder', () => {
  for (const text of ['localhost:4873', 'registry.example.com/npm', 'htps://example.com', '//example.com', '', 7]) {
    expect(() => folderOf(text, '/build'), String(text)).toThrow(/^publishTo /);
  }
  expect(() => folderOf('ftp://me:hunter22@example.com', '/build')).toThrow('"ftp://example.com"');
  const folders = ['out', './example.com', 'v1.2', 'file:out', 'file:///srv/a%20b'].map((text) =>
    folderOf(text, '/build'),
  );
  expect(folders).toEqual(['/build/out', '/build/example.com', '/build/v1.2', '/build/out', '/srv/a b']);
});
