import assert from 'node:assert/strict';
import { test } from 'node:test';
import { name } from 'source';

test('sibling', () => assert.equal(name, 'one'));
test('variable', () => assert.equal(process.env.SHAPE, undefined));
