import { test } from 'vitest';

test('leaves a rejection behind', async () => {
  void Promise.reject(new Error('nobody caught this'));
  await new Promise(setImmediate);
});
