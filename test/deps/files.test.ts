import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { setInJson, setInYaml } from '../../plugins/workspace/library/text-edit.ts';
import { readNpmConfiguration } from '../../plugins/workspace/npm-configuration.ts';
import { makeTree } from '../workspace/tree.ts';

const name = fc.constantFrom('a', 'b', '@s/c', 'd>e', 'z');

test('an edit of a manifest gives the text that its own formatter would', () => {
  const list = fc.uniqueArray(name).map((names) => Object.fromEntries(names.map((each) => [each, '1'])));
  const manifest = fc.record(
    { name: fc.constant('x'), dependencies: list, pnpm: fc.record({ overrides: list }, { requiredKeys: [] }) },
    { requiredKeys: ['name'] },
  );
  const path = fc.constantFrom(['dependencies'], ['pnpm', 'overrides']);
  const style = fc.tuple(fc.constantFrom(0, 2, 4, '\t'), fc.constantFrom('\n', '\r\n'), fc.boolean());
  fc.assert(
    fc.property(manifest, path, name, style, (value, path, name, [indent, lineBreak, ends]) => {
      const format = (each: unknown) =>
        (JSON.stringify(each, undefined, indent) + (ends ? '\n' : '')).replaceAll('\n', lineBreak);
      const edited = setInJson(format(value), [...path, name], '^"2');
      const expected = JSON.parse(JSON.stringify(value));
      path.reduce((object, field) => (object[field] ??= {}), expected)[name] = '^"2';
      expect(JSON.parse(edited)).toEqual(expected);
      expect(edited).toBe(format(JSON.parse(edited)));
    }),
  );
});

test('a sorted list stays sorted, and a list on one line stays on one', () => {
  expect(setInJson('{\n  "d": { "a": "1", "c": "1" }\n}', ['d', 'b'], '2')).toBe(
    '{\n  "d": { "a": "1", "b": "2", "c": "1" }\n}',
  );
  expect(setInJson('{"d":{"c":"1","a":"1"}}', ['d', 'b'], '2')).toBe('{"d":{"c":"1","a":"1","b":"2"}}');
});

test.each([
  '',
  'packages: []',
  'overrides:\n# none\npackages: []\n',
  'overrides: {}\n',
  'overrides: { a: "1" }',
  'overrides:\r\n    a: 1 # why\r\n    "@s/c": 1\r\nx: y\r\n',
])('an override is set in the YAML %j', (text) => {
  const before = parse(text, { schema: 'failsafe' }) ?? {};
  for (const each of ['a', '@s/c', 'd>e']) {
    const after = parse(setInYaml(text, 'overrides', each, '>=2'), { schema: 'failsafe' });
    expect(after).toEqual({ ...before, overrides: { ...before.overrides, [each]: '>=2' } });
  }
});

test('registry settings come from the nearest source, and a token goes only with its own registry', () => {
  const root = makeTree({
    '.npmrc':
      '\ufeff; ours\r\nregistry = "http://root.test" # quoted\r\n@a:registry=http://a.test/npm\r\n//a.test/npm/:_authToken=${TOKEN}\r\n',
    'home/.npmrc': 'registry=http://home.test\n@b:registry=http://b.test\n//b.test/:_authToken=${UNSET}\n',
    '.yarnrc.yml': 'npmScopes:\n  a:\n    npmPublishRegistry: http://out.test\n    npmAuthToken: "${UNSET:-spare}"\n',
    'bunfig.toml': '[install.scopes]\n"@b" = { url = "http://bun.test", token = "$TOKEN" }\n',
    'pnpm-workspace.yaml': 'registries:\n  default: http://pnpm.test\n',
  });
  const env = { HOME: `${root}/home`, TOKEN: 'sesame', npm_config_globalconfig: `${root}/none` };
  const read = (site: object = {}) =>
    readNpmConfiguration({ root, env, resolvers: [], manager: { name: 'npm' }, ...site });
  expect(['x', '@a/x', '@b/x'].map(read().registryFor)).toEqual([
    'http://root.test/',
    'http://a.test/npm/',
    'http://b.test/',
  ]);
  const tokens = ['http://a.test/npm/deep', 'http://a.test/npm2/', 'http://a.test:1/npm/'].map(
    (url) => read().getFor(url, '_authToken')?.value,
  );
  expect(tokens).toEqual(['sesame', undefined, undefined]);
  expect(read().getFor('http://b.test/', '_authToken')).toMatchObject({
    missingVariable: 'UNSET',
    position: { line: 3 },
  });
  const variable = { env: { ...env, NPM_CONFIG_REGISTRY: 'http://env.test' } };
  expect(read(variable).registryFor('x')).toBe('http://env.test/');
  expect(read({ ...variable, resolvers: [{ url: 'http://set.test' }] }).registryFor('x')).toBe('http://set.test/');
  expect(read({ manager: { name: 'yarn' } }).getFor('http://out.test', '_authToken')?.value).toBe('spare');
  expect(
    read({ manager: { name: 'bun' } }).getFor(read({ manager: { name: 'bun' } }).registryFor('@b/x')!, '_authToken')
      ?.value,
  ).toBe('sesame');
  expect(read({ manager: { name: 'pnpm' } }).registryFor('x')).toBe('http://pnpm.test/');
});
