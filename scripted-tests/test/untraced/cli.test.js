import assert from 'node:assert/strict';
import { test } from 'node:test';
import { execFileSync } from 'node:child_process';

test('cli', () => assert.equal(String(execFileSync(process.execPath, ['cli.js'])), 'ok\n'));
