import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { definePlugin, env, taskKey, version } from 'tsbt';
import { openBuild } from 'tsbt/plugins';

const label = taskKey('label', 'Labels the release.');
const LabelPlugin = definePlugin({
  name: 'label',
  trigger: 'allRequirements',
  projectSettings: [label.from({ version, colour: env('COLOUR') }, ({ version, colour }) => `${colour} ${version}`)],
});

const [stdout, stderr] = [new PassThrough({ encoding: 'utf8' }), new PassThrough({ encoding: 'utf8' })];
const build = await openBuild('shop', { plugins: [LabelPlugin], env: { ...process.env, COLOUR: 'red' }, stdout, stderr });
assert.equal(await build.run(label), 'red 1.0.0');
assert.equal(process.listenerCount('SIGINT'), 0);

writeFileSync('shop/package.json', '{ "name": "shop", "version": "1.1.0" }');
assert.equal(await build.get(version), '1.1.0');

const [, tasks] = await Promise.all([build.execute("set version := '2.0.0'"), build.execute('print label')]);
assert.equal(stdout.read(), 'red 2.0.0\n');
assert.deepEqual(tasks.map(({ key, status }) => [key, status]), [['shop/label', 'ran']]);

await assert.rejects(build.execute('lable'), { category: 'usage' });
assert.match(stderr.read(), /Did you mean label/);
assert.equal(await build.run(label), 'red 2.0.0');

await build.close();
await assert.rejects(build.get(version), /closed/);
writeFileSync('shop/package.json', '{');
await assert.rejects(openBuild('shop'), { category: 'load' });
console.log('All held.');
