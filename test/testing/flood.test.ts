import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { endOf, omissionMark } from '../../toolkit/output/held-output.ts';
import { LineSplitter } from '../../toolkit/output/lines.ts';
import { rig } from '../rig.ts';
import { linked } from './tools.ts';

const flood = `async () => {
  for (let index = 0; index < 50; index++) {
    console.log(('<' + index + '>' + 'x'.repeat(96) + '\\n').repeat(1000));
    await new Promise((go) => setTimeout(go, 1));
  }
}`;

test.each([
  ['vitest', 'vitest run', 'a.test.mjs', `import { test } from 'vitest';`],
  ['jest', 'jest', 'a.test.js', ''],
  ['node:test', 'node --test', 'a.test.js', `const test = require('node:test');`],
])("all of a %s file's flood of output is shown, and only its end is kept", async (name, script, file, head) => {
  const devDependencies = name === 'node:test' ? {} : { [name]: '*' };
  const build = rig({
    'package.json': { name: 'app', scripts: { test: script }, devDependencies },
    [file]: `${head} test('a', ${flood});`,
  });
  if (name !== 'node:test') build.link(name, name === 'jest' ? linked(name) : name);
  const { code, stderr } = await build.run(['test']);
  expect([code, stderr.match(/<\d+>x{96}$/gm)?.length]).toEqual([0, 50_000]);
  expect(statSync(build.path('target/app/test-reports/test.xml')).size).toBeLessThan(1_200_000);
  expect(build.read('target/app/test-reports/test.xml').includes(omissionMark)).toBe(true);
});

test('a line that never ends is cut, and an end that is kept starts with a whole line', () => {
  const lines = new LineSplitter();
  const piece = 'x'.repeat(600_000);
  expect([lines.take(piece), lines.take(piece)].map(({ length }) => length)).toEqual([0, 1]);
  expect([endOf('one\ntwo\n', 8), endOf('one\ntwo\n', 6)]).toEqual(['one\ntwo\n', `${omissionMark}two\n`]);
});
