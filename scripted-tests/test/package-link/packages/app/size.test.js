import assert from 'node:assert/strict';
import { test } from 'node:test';
import { size } from '@by/hand';

test('has the size of one', () => assert.equal(size, 1));
