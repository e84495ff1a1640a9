import { test } from 'node:test';

export const slowTest = (name, body) => test(name, { timeout: 60_000 }, body);
