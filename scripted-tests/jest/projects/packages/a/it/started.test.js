import { expect, test } from '@jest/globals';

test('starts as the build says', () => {
  expect([process.env.REGION, process.env.TOKEN]).toEqual(['north', 'from-the-file']);
  expect(process.cwd()).toMatch(/packages.a.lib$/);
  expect(process.execArgv).toContain('--no-deprecation');
});
