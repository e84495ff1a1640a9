import assert from 'node:assert';
import { test } from 'node:test';
import { size } from 'outer';

test('size', () => assert.equal(size, 1));
