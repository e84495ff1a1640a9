import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bill } from '../src/bill.js';

test('gives the odd cent to the first guest', () => {
  assert.deepEqual(bill(501, ['A', 'B']), ['A pays $2.51', 'B pays $2.50']);
});
