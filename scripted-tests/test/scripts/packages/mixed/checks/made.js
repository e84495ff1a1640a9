import assert from 'node:assert/strict';
import { test } from 'node:test';
import { made } from '../made.js';

test('made', () => assert.ok(made && process.env.MODE === 'unit'));
