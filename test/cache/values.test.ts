import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Masker } from '../../plugins/cache/fingerprint/masking.ts';
import { Places } from '../../plugins/cache/fingerprint/places.ts';
import { copyValue, decodeValue, encodeValue } from '../../plugins/cache/fingerprint/value-encoding.ts';

const here = new Places({ root: '/work/my app', home: '/home/me/.tsbt' });
const there = new Places({ root: '/ci/b', home: '/ci/home' });
const move = (value: unknown, to = there) =>
  decodeValue(JSON.parse(JSON.stringify(encodeValue(value, here, 'store'))), to);
const text = fc
  .array(fc.constantFrom('/work/my app', '/', 'x', ' ', '\0', 'root;', '"', 'secret"1', '\\'))
  .map((parts) => parts.join(''));

test('plain data comes back as it was', () => {
  const data = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    values: [text, fc.double(), fc.constant(undefined)],
  });
  fc.assert(
    fc.property(data, (value) => void expect(copyValue(move(value, here))).toEqual(value)),
    { seed: 1, numRuns: 500 },
  );
});

test('paths follow the checkout, wherever they stand in a text', () => {
  const value = {
    '/work/my app/a': [
      'at /work/my app/b.ts:1',
      'file:///work/my%20app/c',
      '/home/me/.tsbt/tools',
      '\x1b[1m/work/my app',
    ],
  };
  expect(move(value)).toEqual({ '/ci/b/a': ['at /ci/b/b.ts:1', 'file:///ci/b/c', '/ci/home/tools', '\x1b[1m/ci/b'] });
});

test('a folder that only looks like the root stays', () => {
  const others = ['/work/my apple', '/x/work/my app', '/work/my app.old'];
  expect(move(others)).toEqual(others);
});

test('a value that holds itself, or an instance of a class, is named', () => {
  const loop: Record<string, unknown> = {};
  loop['self'] = [loop];
  expect(() => move(loop)).toThrow(expect.objectContaining({ way: '.self[0]' }));
  expect(() => move({ 'a b': new (class Box {})() })).toThrow(
    expect.objectContaining({ way: '["a b"]', found: 'an instance of Box' }),
  );
});

test('masking takes a value out, and puts it back only for the same value', () => {
  const masker = new Masker({ TOKEN: 'secret"1' }, here);
  const other = new Masker({ TOKEN: 'secret"2' }, here);
  fc.assert(
    fc.property(fc.array(text), (data) => {
      const masked = masker.mask(data, ['TOKEN'], []);
      expect(JSON.stringify(masked)).not.toContain('secret');
      expect(masker.unmask(masked)).toEqual(data);
      expect(other.changed(masked)).toEqual(data.some((each) => each.includes('secret')) ? ['TOKEN'] : []);
    }),
    { seed: 1 },
  );
});
