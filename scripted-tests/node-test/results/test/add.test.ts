import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { add } from '../src/add.js';

// The tests are not type-checked on the way.
const three: string = 3;

describe('add', () => {
  it('adds', () => assert.equal(add(1, 2), three));
  it('commutes', () => assert.equal(add(1, 2), add(2, 1)));
  it.skip('carries');
  it.todo('overflows');
});
