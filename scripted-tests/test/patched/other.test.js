import { test } from 'node:test';
import assert from 'node:assert';

test('other', () => assert.equal(1 + 1, 2));
