import assert from 'node:assert/strict';
import { test } from 'node:test';
import { greet } from '../src/index.ts';

test('greets by name', () => {
  assert.ok(greet('world').endsWith(', world!'));
});
