import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { managerSettings } from '../../toolkit/package-managers/settings.ts';
import type { ManagerChoice } from '../../toolkit/package-managers/program.ts';
import { makeTree, type Tree } from '../workspace/tree.ts';
import { publisher, startServer, tokenLine, workspace } from './registry.ts';

function settingsIn(files: Tree, manager: ManagerChoice, variables: object = {}) {
  const outside = makeTree(files);
  const env = { HOME: join(outside, 'home'), npm_config_globalconfig: join(outside, 'none'), ...variables };
  return managerSettings({ root: join(outside, 'w'), directory: join(outside, 'w/member'), manager, env });
}

const everywhere = {
  'w/.npmrc': 'script-shell=npmrc',
  'w/member/.npmrc': 'script-shell=member',
  'w/pnpm-workspace.yaml': 'scriptShell: yaml',
  'home/.npmrc': 'node-options=user',
  'home/.config/pnpm/config.yaml': 'nodeOptions: global',
  '.yarnrc': 'script-shell "above"',
};

test.each<[ManagerChoice, (string | undefined)[]]>([
  [{ name: 'npm' }, ['npmrc', 'user']],
  [{ name: 'pnpm', version: '9.15.9' }, ['member', 'user']],
  [{ name: 'pnpm', version: '10.34.10' }, ['yaml', 'user']],
  [{ name: 'pnpm', version: '11.29.1' }, ['yaml', 'global']],
  [{ name: 'yarn', version: '1.22.22' }, ['above', 'user']],
  [{ name: 'yarn', version: '4.18.1' }, [undefined, undefined]],
  [{ name: 'bun' }, [undefined, undefined]],
])('%j reads its own sources of settings', (manager, expected) => {
  const { get } = settingsIn(everywhere, manager);
  expect([get('script-shell')?.value, get('node-options')?.value]).toEqual(expected);
});

test.each<[ManagerChoice['name'], Tree, object]>([
  [
    'pnpm',
    {
      'w/pnpm-workspace.yaml': 'registries:\n  http://corp.test/: { scopes: ["@a"] }',
      'home/.config/pnpm/auth.ini': '//corp.test/:@a:_authToken=t',
    },
    {},
  ],
  ['pnpm', { 'home/.config/pnpm/config.yaml': '_auth:\n  http://corp.test/:\n    "@a": { authToken: t }' }, {}],
  ['pnpm', {}, { PNPM_CONFIG__AUTH: '{"http://corp.test/":{"@a":{"authToken":"t"}}}' }],
  [
    'yarn',
    {
      '.yarnrc.yml': 'npmScopes:\n  a:\n    npmRegistryServer: http://corp.test/',
      'home/.yarnrc.yml': 'npmScopes:\n  a:\n    npmAuthToken: t',
    },
    {},
  ],
  ['bun', { 'w/bunfig.toml': '[install.scopes.a]\nurl = "http://corp.test/"\ntoken = "$T"' }, { T: 't' }],
])("%s finds a scope's registry and token in %j", (name, files, env) => {
  const { get, doubts } = settingsIn(files, { name, version: '11.29.1' }, env);
  const found = [get('@a:registry')?.value, get('//corp.test/:@a:_authToken')?.value];
  expect([...found, doubts]).toEqual(['http://corp.test/', 't', []]);
});

test.each<[ManagerChoice['name'], string, string]>([
  ['npm', 'w/.npmrc', 'a:registry=http://corp.test/'],
  ['npm', 'home/.npmrc', '@a:registry http://user:secret@corp.test/'],
  ['pnpm', 'w/pnpm-workspace.yaml', 'registries:\n  - http://corp.test/'],
  ['pnpm', 'w/pnpm-workspace.yaml', 'registries:\n  http://corp.test/: { packages: ["@a/*"] }'],
  ['pnpm', 'w/pnpm-workspace.yaml', 'registries:\n  http://corp.test/: { scopes: "@a" }'],
  ['pnpm', 'w/pnpm-workspace.yaml', 'scopedRegistries:\n  "@a": { url: http://corp.test/ }'],
  ['pnpm', 'home/.config/pnpm/config.yaml', '_auth: [secret'],
  ['pnpm', 'w/.pnpmfile.cjs', 'exports.hooks = { updateConfig: (config) => config };'],
  ['yarn', 'w/.yarnrc.yml', 'npmScopes:\n  a: http://corp.test/'],
  ['yarn', 'w/.yarnrc.yml', 'npmScopes:\n  a:\n    npmRegistry: http://corp.test/'],
  ['bun', 'w/bunfig.toml', '[install.scopes]\na = { registry = "http://corp.test/" }'],
  ['bun', 'w/bunfig.toml', '[install.scopes\ntoken = "secret"'],
])('%s doubts %s with %j, and quotes no value', (name, file, text) => {
  const { doubts } = settingsIn({ [file]: text }, { name });
  expect(doubts[0]?.position?.file).toContain(file);
  expect(JSON.stringify(doubts)).not.toContain('secret');
});

test('a login that names no registry goes to that of its own file, and to no other', () => {
  const files = {
    'home/.npmrc': 'registry=http://corp.test/\n_authToken=t',
    'w/.npmrc': 'registry=http://other.test/',
  };
  const { get } = settingsIn(files, { name: 'pnpm' });
  expect([get('//corp.test/:_authToken')?.value, get('//other.test/:_authToken')]).toEqual(['t', undefined]);
});

test("Yarn takes variables from .env.yarn, and a registry's own login before the general one", () => {
  const { get } = settingsIn(
    {
      'w/.env.yarn': 'TO=http://corp.test/',
      'w/.yarnrc.yml': `npmPublishRegistry: "\${TO:-http://other.test/}"
npmAuthToken: general
npmRegistries:
  //corp.test: { npmAuthIdent: "user:password" }`,
    },
    { name: 'yarn' },
  );
  const found = ['publish-registry', '//corp.test/:_auth', '//corp.test/:_authToken'].map((name) => get(name)?.value);
  expect(found).toEqual(['http://corp.test/', btoa('user:password'), undefined]);
});

test('each scope goes to its registry with its own login, and nothing is sent where that is in doubt', async () => {
  const { url, puts } = await startServer((request, response) => {
    request.resume().on('end', () => response.writeHead(request.method === 'PUT' ? 201 : 404).end('{}'));
  });
  const members = { a: {}, b: { name: '@b/b' }, c: { name: '@c/c' }, d: { name: 'd' } };
  const routes = (field: string) => ({
    'pnpm-workspace.yaml': `packages: [a, b, c, d]
registries:
  ${url}corp/: { ${field}: ["@a", "@b"] }
  ${url}corp/basic/: { scopes: ["@c"] }`,
  });
  const build = publisher(`${url}public/`, { ...workspace('@a', members), ...routes('names') });
  const corp = `${url.replace('http:', '')}corp/`;
  build.write({
    '../helper': '#!/bin/sh\necho helped',
    '../.config/pnpm/auth.ini': `${tokenLine(`${url}corp/`, 'wide')}${corp}:@b:tokenHelper=${build.outside}/helper
${corp}basic/:_auth=${btoa('user:password')}`,
  });
  chmodSync(join(build.outside, 'helper'), 0o755);
  const env = {
    NPM_TOKEN: 'public',
    XDG_CONFIG_HOME: undefined,
    PNPM_CONFIG_HOME: join(build.outside, '.config/pnpm'),
  };
  const refused = await build.run(['publish'], { env });
  expect(refused.stderr).toContain('The field names in entry 1 of registries is not understood.');
  expect([refused.code, puts()]).toEqual([1, []]);

  build.write(routes('scopes'));
  const { code, stderr } = await build.run(['--debug', 'publish'], { env });
  expect([code, stderr]).toEqual([0, expect.not.stringContaining('helped')]);
  expect(Object.fromEntries(puts().map((each) => [each.url, each.headers.authorization]))).toEqual({
    '/corp/@a%2fa': 'Bearer wide',
    '/corp/@b%2fb': 'Bearer helped',
    '/corp/basic/@c%2fc': `Basic ${btoa('user:password')}`,
    '/public/d': 'Bearer public',
  });
});
