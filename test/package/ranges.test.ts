import { expect, test } from 'vitest';
import { rewriteRanges } from '../../plugins/package/ranges.ts';

const sibling = (sourceName: string, name = sourceName) => ({
  directory: `/build/packages/${sourceName}`,
  sourceName,
  sourceVersion: '1.2.0',
  name,
  version: '1.2.0',
});

const place = {
  directory: '/build/packages/app',
  root: '/build',
  siblings: [sibling('util'), sibling('old', '@shop/new')],
  catalogs: { default: { zod: '^4.0.0', util: 'workspace:^' }, legacy: { zod: '^3.0.0' } },
};

const rewrite = (name: string, range: string) => rewriteRanges({ peerDependencies: { [name]: range } }, place);

test.each([
  ['util', 'workspace:*', '1.2.0'],
  ['util', 'workspace:', '1.2.0'],
  ['util', 'workspace:~', '~1.2.0'],
  ['util', 'workspace:>=1.0.0', '>=1.0.0'],
  ['util', 'workspace:^ || ^0.9.0', '^1.2.0 || ^0.9.0'],
  ['util', 'workspace:packages/util', '1.2.0'],
  ['util', 'catalog:', '^1.2.0'],
  ['other', 'workspace:../util', 'npm:util@1.2.0'],
  ['other', 'workspace:util@^', 'npm:util@^1.2.0'],
  ['old', 'workspace:^', 'npm:@shop/new@^1.2.0'],
  ['zod', 'catalog:default', '^4.0.0'],
  ['zod', 'catalog:legacy', '^3.0.0'],
  ['@std/path', 'jsr:^1.0.0', 'npm:@jsr/std__path@^1.0.0'],
  ['zod', 'npm:zod@3', 'npm:zod@3'],
])('packs %s at %s as %s', (name, range, packed) => {
  expect(rewrite(name, range)).toEqual({ peerDependencies: { [name]: packed } });
});

test.each([
  ['utl', 'workspace:*', 'the build has no such project'],
  ['react', 'catalog:', 'the catalog "default" does not list it'],
  ['zod', 'catalog:constructor', 'there is no catalog "constructor"'],
])('refuses %s at %s', (name, range, message) => {
  expect(() => rewrite(name, range)).toThrow(message);
});
