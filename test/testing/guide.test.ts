import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

test('the adapter in the manual is the one that a scripted test runs', () => {
  expect(read('docs/test-frameworks.md')).toContain(read('scripted-tests/test/adapter/project/plain.plugin.ts'));
});
