import assert from 'node:assert/strict';
import { test } from 'node:test';
import { appendFileSync, readFileSync } from 'node:fs';

test('edits what it read', () => {
  assert.equal(readFileSync('state.txt', 'utf8'), 'clean\n');
  appendFileSync('state.txt', 'dirty');
});
