import assert from 'node:assert/strict';
import { test } from 'node:test';
import { welcome } from '../src/welcome.ts';

test('greets each guest', () => {
  assert.equal(welcome(['sun', 'moon']), 'Hello, sun!\nHello, moon!');
});
