import assert from 'node:assert/strict';
import { test } from 'node:test';
import { existsSync, readdirSync, readFileSync } from 'node:fs';

test('fixture', () => assert.match(readFileSync('../../shared/fixture.txt', 'utf8'), /data/));
test('listing', () => assert.deepEqual(readdirSync('cases'), ['one.txt']));
test('absence', () => assert.ok(!existsSync('../../shared/veto')));
