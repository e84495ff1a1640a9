import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import type { Rig } from '../rig.ts';
import { publisher, startServer, tokenLine, workspace } from './registry.ts';

const accept: RequestListener = (request, response) =>
  void request.resume().on('end', () => response.writeHead(request.method === 'PUT' ? 201 : 404).end('{}'));

/** The files that tsbt wrote and that hold a text. */
const filesWith = (build: Rig, secret: string, written: string[]) =>
  readdirSync(build.outside, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !written.includes(entry.name))
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((file) => readFileSync(file).includes(secret));

test('each registry gets its own credentials, and no other', async () => {
  const [main, other] = await Promise.all([startServer(accept), startServer(accept)]);
  const to = (registry: string) => ({ publishConfig: { registry } });
  const paths = ['file', 'file-2', 'setting', 'variable', 'basic', 'unset'];
  const build = publisher(main.url, {
    ...workspace('@a', { default: {}, ...Object.fromEntries(paths.map((path) => [path, to(other.url + path)])) }),
    '.npmrc': [
      tokenLine(`${other.url}file/`, 'from-file'),
      tokenLine(`${other.url}setting/`, 'outranked'),
      tokenLine(`${other.url}unset/`, '${NOT_SET}'),
      `${other.url.slice(5)}basic/:username=me\n${other.url.slice(5)}basic/:_password=${btoa('pass:word')}`,
    ].join(''),
    'tsbt.config.json': {
      settings: {
        credentials: [
          { registry: `${other.url}setting`, token: '${DEPLOY}' },
          { registry: other.url.replace('http', 'https'), token: 'for-https' },
        ],
      },
    },
  });
  const variable = `npm_config_${other.url.slice(5)}variable/:_authToken`;
  const { code, stderr } = await build.run(['publish'], {
    env: { NPM_TOKEN: 'from-npm-token', DEPLOY: 'from-setting', [variable]: 'from-variable' },
  });
  expect(code, stderr).toBe(0);
  const seen = [...main.requests, ...other.requests].map(
    ({ url, headers }) => `${url?.split('/')[1]?.replace(/\?.*/, '')} ${headers.authorization}`,
  );
  expect([...new Set(seen)].sort()).toEqual([
    '@a%2fdefault Bearer from-npm-token',
    `basic Basic ${btoa('me:pass:word')}`,
    'file Bearer from-file',
    'file-2 undefined',
    'setting Bearer from-setting',
    'unset undefined',
    'variable Bearer from-variable',
  ]);
  expect(stderr).toContain(`NPM_TOKEN goes only to the default registry, ${main.url}.`);
  expect(stderr).toContain('.npmrc:3 names the variable NOT_SET, which is not set.');
});

test('credentials follow no redirect', async () => {
  const elsewhere = await startServer(accept);
  const moved = await startServer((request, response) =>
    response.writeHead(307, { location: elsewhere.url + request.url?.slice(1) }).end(),
  );
  const build = publisher(moved.url, {
    'package.json': { name: 'a', version: '1.0.0' },
    '.npmrc': tokenLine(moved.url, 'the-token'),
  });
  const { code, stderr } = await build.run(['publish', '--otp', '123456']);
  expect(code).toBe(1);
  expect(stderr).toContain(`It points to ${elsewhere.url}a. Credentials follow no redirect`);
  expect(moved.puts()[0]?.headers).toMatchObject({ authorization: 'Bearer the-token', 'npm-otp': '123456' });
  expect(elsewhere.requests.length).toBeGreaterThan(0);
  expect(elsewhere.puts()).toEqual([]);
  expect(JSON.stringify(elsewhere.requests.map(({ headers }) => headers))).not.toMatch(/the-token|123456/);
});

test('a secret is neither shown nor stored, even if the registry repeats it', async () => {
  const registry = await startServer((request, response) =>
    request.method === 'PUT'
      ? response.writeHead(403).end(JSON.stringify({ error: `bad ${request.headers.authorization}` }))
      : accept(request, response),
  );
  const build = publisher(registry.url, {
    'package.json': { name: 'a', version: '1.0.0', files: [] },
    'tsbt.config.json': { settings: { credentials: [{ registry: registry.url, token: 'hush-in-file' }] } },
  });
  const looks = [
    'credentials',
    'show credentials',
    'show credentials --json',
    'print credentials',
    'export credentials',
    'eval credentials',
  ];
  const inspections = [
    'credentials',
    'credentials --json',
    'tree publish',
    'tree publish --json',
    'actual publishCheck',
  ];
  const lines = [
    ...looks,
    ...inspections.map((each) => `inspect ${each}`),
    'show publishCheck',
    "set mappings += ['tsbt.config.json', 'notes.json']; publish",
    'session clear',
    'publish --dry-run',
    'publish',
    'last',
    'last publish',
    'export publish',
    `set credentials += { registry: '${registry.url}', token: 'hush-typed' }; publish`,
    `set credentials := [{ registry: '${registry.url}', authToken: 'hush-misspelt' }, 'hush-bare']; credentials; publish`,
    "set description := 'Kept.'",
    'session list',
    'session list --json',
    'session save',
  ];
  const { stdout, stderr } = await build.run(['--debug', '--summary', '../summary.json'], { input: lines.join('\n') });
  expect(registry.puts().map(({ headers }) => headers.authorization)).toContain('Bearer hush-typed');
  expect(stdout).toContain(`{ registry: '${registry.url}', token: '<hidden>' }`);
  expect(stderr).toContain('403 Forbidden (bad Bearer ${credentials})');
  expect(stderr).toContain('The tarball would give away your credentials, in notes.json.');
  expect(stderr).toContain('Entry 1 of credentials has the wrong form.');
  expect(stderr).not.toMatch(/expects|There is no/);
  expect(stdout + stderr).not.toContain('hush');
  expect(build.read('tsbt.saved.json')).toContain('Kept.');
  expect(filesWith(build, 'session list', [])).toHaveLength(1);
  expect(filesWith(build, 'hush', ['tsbt.config.json'])).toEqual([]);
});

test('provenance is left to npm, which gets the terms and only this registry’s credentials', async () => {
  const registry = await startServer(accept);
  const build = publisher(registry.url, {
    'package.json': {
      name: '@a/b',
      version: '1.0.0',
      files: [],
      publishConfig: { provenance: true, access: 'public' },
    },
    'tsbt.config.json': { settings: { credentials: [{ registry: registry.url, token: 'hush-token' }] } },
  });
  // Signing takes a CI job and a public service, so the real npm can only be seen to try.
  const real = await build.run(['publish']);
  expect(real.stderr).toContain(`npm could not publish @a/b@1.0.0 to ${registry.url}.`);
  expect(real.stderr).toMatch(/provenance generation not supported/);
  expect(registry.puts()).toEqual([]);

  // With the option taken out on its way, the real npm sends the package.
  const path = build.env.PATH ?? '';
  build.write({
    '../bin/npm': `#!/bin/sh\necho "$@" > "$HOME/arguments"\nfor each; do shift; [ "$each" = --provenance ] && each=--provenance=false; set -- "$@" "$each"; done\nPATH='${path}' exec npm "$@"\n`,
  });
  chmodSync(build.path('../bin/npm'), 0o755);
  await build.ok(['publish', '--tag', 'next', '--otp', '654321'], {
    env: { PATH: build.path('../bin') + delimiter + path },
  });
  expect(build.read('../arguments')).toContain('--tag=next --access=public --provenance ');
  expect(registry.puts().map(({ headers }) => headers)).toMatchObject([
    { authorization: 'Bearer hush-token', 'npm-otp': '654321' },
  ]);
  expect([...filesWith(build, 'hush', ['tsbt.config.json']), ...filesWith(build, '654321', [])]).toEqual([]);
});

test('a CI job with an identity and no token is left to npm', async () => {
  const registry = await startServer(accept);
  const build = publisher(registry.url, {
    'package.json': { name: 'a', version: '1.0.0' },
    '.npmrc': tokenLine(registry.url, '${NODE_AUTH_TOKEN}'),
    // An npm older than 11.5 cannot log in that way, so this one only notes what it was given.
    '../bin/npm': '#!/bin/sh\necho "$@" $NPM_ID_TOKEN > "$HOME/arguments"\ncat npmrc >> "$HOME/arguments"\n',
  });
  chmodSync(build.path('../bin/npm'), 0o755);
  const PATH = build.path('../bin') + delimiter + build.env.PATH;
  await build.ok(['publish'], { env: { PATH, NPM_ID_TOKEN: 'identity', NODE_AUTH_TOKEN: 'XXXXX-XXXXX-XXXXX-XXXXX' } });
  expect(build.read('../arguments')).toMatch(/^publish \S+package.tgz --registry=\S+ --tag=latest .* identity\n$/);
  expect(registry.requests.map(({ method, headers }) => [method, headers.authorization])).toEqual([['GET', undefined]]);
});
