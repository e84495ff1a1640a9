import { expect, test } from 'vitest';
import { LocalStore } from '../../plugins/cache/store/local-store.ts';
import { parseSize, showSize } from '../../plugins/cache/store/size.ts';
import { rig } from '../rig.ts';
import { storeContract } from './store-contract.ts';

storeContract('the home folder', async () => {
  const { home } = rig();
  return () => new LocalStore(home);
});

test('the limit holds over the writes of several processes', async () => {
  const { home } = rig();
  for (const digit of '0123456789') {
    const store = new LocalStore(home);
    await store.put(digit.repeat(32), [Buffer.alloc(1000)]);
    store.enforce(3500);
    expect(store.measure().size).toBeLessThanOrEqual(3500);
  }
  expect(await new LocalStore(home).get('9'.repeat(32))).toBeDefined();
});

test('sizes are read and shown as people write them', () => {
  expect(['10 GB', '1.5mb', '2 KiB', '7', 12, 'big', -1].map(parseSize)).toEqual([
    1e10,
    1.5e6,
    2048,
    7,
    12,
    undefined,
    undefined,
  ]);
  expect([0, 999, 1500, 1e10].map(showSize)).toEqual(['0 B', '999 B', '1.5 KB', '10 GB']);
});
