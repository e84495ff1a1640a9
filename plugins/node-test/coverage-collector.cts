// Node.js merges and maps the coverage files that it finds in its own folder when a test run ends. This run has one
// test, which puts there the files that the real tests' processes have left in the folder that it is given.
const fs: typeof import('node:fs') = require('node:fs');
const { join }: typeof import('node:path') = require('node:path');
const { test }: typeof import('node:test') = require('node:test');

void test('collect', () => {
  const [from = '', to = ''] = [process.env['TSBT_COVERAGE'], process.env['NODE_V8_COVERAGE']];
  for (const name of fs.readdirSync(from)) fs.copyFileSync(join(from, name), join(to, name));
});
