import { expect, test } from 'vitest';
import { readFileSync } from 'node:fs';
import { double } from 'core';

test('runs in its own folder', () => {
  expect(double(Number(readFileSync('number.txt', 'utf8')))).toBe(42);
});
