import assert from 'node:assert';
import { createRequire } from 'node:module';
import { test } from 'node:test';

const load = createRequire(import.meta.url);

test('required', () => assert.throws(() => load(`./local/${'settings'}`)));
test('imported', () => assert.rejects(import('./local/extra.js')));
