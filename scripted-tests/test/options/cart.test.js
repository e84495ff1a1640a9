import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { test } from 'node:test';

test('adds an item', () => {
  appendFileSync('events', 'cart ');
  assert.equal(process.env.CART, undefined);
});
test('slowly fails', () => assert.fail('the argument was lost'));
