import assert from 'node:assert/strict';
import { test } from 'node:test';
import { format, split } from '../src/index.js';

test('formats cents as dollars', () => {
  assert.equal(format(1250), '$12.50');
});

test('loses no cent in a split', () => {
  assert.deepEqual(split(1000, 3), [334, 333, 333]);
});
