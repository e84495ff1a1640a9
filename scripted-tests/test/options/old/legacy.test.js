import assert from 'node:assert/strict';
import { test } from 'node:test';

test('adds nothing', () => assert.fail('a filter was ignored'));
