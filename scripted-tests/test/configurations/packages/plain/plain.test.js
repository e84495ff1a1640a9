import assert from 'node:assert/strict';
import { test } from 'node:test';

test('has no database', () => assert.equal(process.env.DATABASE, undefined));
