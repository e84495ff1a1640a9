import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository, rig } from '../rig.ts';

const page = readFileSync(join(repository, 'docs/embedding.md'), 'utf8');
const examples = Object.fromEntries(
  [...page.matchAll(/^```js\n\/\/ (\S+)\n(.*?)^```$/gms)].map(([, file, text]) => [`../${file}`, text!]),
);

test('the examples in the manual run as they are written', async () => {
  const site = rig({
    ...examples,
    'package.json': { name: 'shop', version: '1.2.3', type: 'module' },
    'src/index.ts': 'export const a = 1;\n',
  });
  site.link('../../node_modules/tsbt', '..');
  const node = (args: string[], input = '') => site.spawn(process.execPath, args, { input }).ended;

  expect(await node(['../sizes.mjs'])).toEqual({
    code: 0,
    stdout: expect.stringMatching(/^shop 1\.2\.3 [1-9]\d* bytes\n$/),
    stderr: '',
  });
  expect(await node(['../hello.mjs'], 'hello Ada\nreload\nhello Grace\n')).toMatchObject({
    code: 0,
    stdout: 'Hello Ada, from shop\nHello Grace, from shop\n',
  });
  expect(await node(['../hello.mjs', 'helo'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean hello'),
  });
});
