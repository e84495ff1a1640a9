import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { test } from 'node:test';

test('counts its runs', () => {
  appendFileSync(new URL('../../runs', import.meta.url), 'a');
  assert.equal(process.env.BROKEN, undefined);
});
