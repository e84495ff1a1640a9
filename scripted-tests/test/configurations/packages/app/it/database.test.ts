import assert from 'node:assert/strict';
import { test } from 'node:test';

const expected: string = 'up';
test('has a database', () => assert.equal(process.env['DATABASE'], expected));
