import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { repository, rig } from '../rig.ts';

const definition = `
import { inputKey, parsers, projects, taskKey, name } from 'tsbt';
export const echo = inputKey<void>('echo', 'Prints its arguments.');
export const [work, broken, stuck, stray, data] = ['work', 'broken', 'stuck', 'stray', 'data'].map((each) => taskKey(each, ''));
export const members = projects('packages/*').settings(work.from({ name }, ({ name }) => console.log(name)));
export const root = projects('.').settings(
  echo.from({ words: parsers.words('<word>') }, ({ words }) => console.log(JSON.stringify(words))),
  broken.from({}, () => { throw new TypeError('boom'); }),
  stuck.from({}, () => new Promise(() => {})),
  stray.from({}, (_, { signal }) => new Promise((done) => {
    signal.addEventListener('abort', done);
    setTimeout(() => { throw new Error('from a timer'); });
  })),
  data.set({ list: [1, new Set(['a'])] }),
);`;

const shop = () =>
  rig({
    'package.json': { name: 'shop', version: '1.2.3', workspaces: ['packages/*'] },
    'packages/a/package.json': { name: '@shop/a' },
    'packages/b/package.json': { name: '@shop/b' },
    'packages/b/src/.keep': '',
    'tsbt.config.ts': definition,
  });

test('a command that takes arguments takes the rest unchanged, up to a lone semicolon', async () => {
  const args = ['a b', '"q"', "it's", '$HOME', '{"x":[1]}', '', 'a;b', '\\', '--version', '--help', '--filter', '--'];
  const stdout = await shop().ok([
    '--no-color',
    'a/work',
    '--warn',
    'echo',
    ...args,
    ';',
    '--fail-fast',
    'echo "c d" e',
    'print',
    'version',
  ]);
  expect(stdout.split('\n')).toEqual(['@shop/a', JSON.stringify(args), '["c d","e"]', '1.2.3']);
});

test('print writes one value for programs, and show writes each for people', async () => {
  const stdout = await shop().ok(['print data', 'print name', 'show baseDirectory'], { cwd: 'packages/..' });
  expect(stdout).toBe(
    '{"list":[1,["a"]]}\nshop\nshop/baseDirectory\n  .\na/baseDirectory\n  packages/a\nb/baseDirectory\n  packages/b',
  );
});

test('started inside a member, tsbt works on that member; --filter chooses from the whole build', async () => {
  const build = shop();
  const cwd = 'packages/b/src';
  expect(await build.ok(['work'], { cwd })).toBe('@shop/b');
  expect(await build.ok(['work', '--filter', 'packages/*', '--filter=!b'], { cwd })).toBe('@shop/a');
  expect(await build.run(['work', '--filter', '@shop/c'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('No project matches'),
  });
});

test.each([
  [['wrok'], 'Did you mean work?'],
  [['work', '--forse'], 'Did you mean --force?'],
  [['--concurrency', '0', 'work'], 'needs a whole number above 0'],
  [['work', '--summary'], '--summary needs a value'],
  [['work extra'], 'work expects no arguments, but found: extra'],
  [['echo "open'], 'with its quote closed'],
  [['a/Tset/work'], 'Did you mean Test'],
  [['a/echo x'], 'Did you mean shop/echo?'],
])('%j is not understood', async (args, message) => {
  expect(await shop().run(args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('a failure gives its line and no stack, stops later commands, and is in the summary and the trace', async () => {
  const build = shop();
  const { code, stdout, stderr, status, reason } = await build.summarize([
    '--trace',
    'out/trace.json',
    'a/work',
    'broken',
    'b/work',
  ]);
  expect([code, stdout]).toEqual([1, '@shop/a\n']);
  expect(stderr).toContain('error: tsbt.config.ts:8: shop/broken: boom\n');
  expect(stderr).not.toMatch(/^\s+at /m);
  expect([status, reason['shop/broken']]).toEqual([{ 'a/work': 'ran', 'shop/broken': 'failed' }, 'boom']);
  const { traceEvents } = JSON.parse(build.read('out/trace.json'));
  expect(traceEvents).toContainEqual(
    expect.objectContaining({ name: 'shop/broken', ph: 'X', cat: 'failed', dur: expect.any(Number) }),
  );
});

test.each([
  ['stuck', 'never settles'],
  ['stray', 'from a timer'],
])('%s does not pass for success', async (task, message) => {
  expect(await shop().run([task])).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test('help and the version need no build, and nothing else runs on a broken one', async () => {
  const build = rig({ 'package.json': '{\n  "name": ,\n}' });
  expect(await build.ok(['--version'])).toMatch(/^\d+\.\d+\.\d+$/);
  expect(await build.ok(['--help'])).toContain('--fail-fast');
  expect(await build.run(['print', 'name'])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^error: package.json:2:11: This is not valid JSON/),
  });
  expect(build.exists('target')).toBe(false);
});

test('the JSON Schema accepts what tsbt does, and no more', async () => {
  const validate = new Ajv({ allowUnionTypes: true }).compile(
    JSON.parse(readFileSync(join(repository, 'schema.json'), 'utf8')),
  );
  const samples = [
    {
      $schema: 'x',
      enablePlugins: ['summary'],
      settings: { version: '2.0.0' },
      projects: { '.': { disablePlugins: ['trace'], settings: null } },
    },
    { projects: { a: { projects: {} } } },
    { disablePlugins: [1] },
    { setting: {} },
    { settings: [] },
  ];
  const loads = await Promise.all(
    samples.map(async (sample) => (await rig({ 'tsbt.config.json': sample }).run(['projects'])).code === 0),
  );
  expect(loads).toEqual([true, false, false, false, false]);
  expect(samples.map((sample) => validate(sample))).toEqual(loads);
});

test('the import check finds each kind of breach', async () => {
  const tree = rig({
    'toolkit/t.ts': "import 'tsbt';\nimport './u.ts';",
    'core/a.ts': "import type { X } from '../plugins/p/index.ts';\nimport './b.ts';\nimport '../toolkit/t.ts';",
    'plugins/p/index.ts':
      "import 'tsbt';\nimport '../q/index.ts';\nawait import('../q/inner.ts');\nexport * from '../../core/a.ts';",
  });
  const { code, stdout } = await tree.spawn(process.execPath, [join(repository, '.ci/imports.mjs')]).ended;
  expect([code, stdout.match(/imports \S+:/g)]).toEqual([
    1,
    ['imports tsbt:', 'imports ../plugins/p/index.ts:', 'imports ../q/inner.ts:', 'imports ../../core/a.ts:'],
  ]);
});
