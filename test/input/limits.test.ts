import { truncateSync } from 'node:fs';
import { describeError, dynamicTask, parseJson, parseYaml, project, readText, taskKey } from 'tsbt';
import { expect, test } from 'vitest';
import { readArguments } from '../../core/command/arguments.ts';
import { readDeclarative } from '../../core/load/declarative.ts';
import { addCommandAlias, ControlPlugin } from '../../plugins/control/index.ts';
import { CrossPlugin } from '../../plugins/cross/index.ts';
import { answerFields } from '../../plugins/new/answers.ts';
import { expandTemplate } from '../../plugins/new/giter8/expansion.ts';
import { render } from '../../plugins/new/giter8/renderer.ts';
import { readTemplate } from '../../plugins/new/giter8/template.ts';
import { memoryBuild } from '../kernel/memory-build.ts';
import { rig } from '../rig.ts';

/** The error that some work ends in, as it is shown in a folder. */
const refusal = (work: () => unknown, cwd = '/') =>
  (async () => work())().then(
    () => 'none',
    (error) => describeError(error, cwd).join('\n'),
  );
const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
const expand = (text: string) => render({ text, file: 'a.txt' }, new Map([['a', '\\']]), () => {});
const stateWith = async (...definitions) =>
  (
    await memoryBuild(
      { default: project('/no-such-folder/root').settings(definitions) },
      { plugins: [ControlPlugin, CrossPlugin] },
    )
  ).state;

test('the size of a file', async () => {
  const build = rig({ 'package.json': '', 'a/default.properties': '', 'b/large.txt': 'x'.repeat(2 ** 23 + 1) });
  truncateSync(build.path('package.json'), 2 ** 27 + 1);
  truncateSync(build.path('a/default.properties'), 2 ** 23 + 1);
  build.write({ 'c/film': '' });
  truncateSync(build.path('c/film'), 2 ** 29 + 1);
  const refusals = [
    () => readText(build.path('package.json')),
    () => readDeclarative('a.yaml', '#'.repeat(2 ** 20 + 1), true),
    () => readTemplate(build.path('a')),
    () => expandTemplate(readTemplate(build.path('b')), new Map(), () => {}),
    () => readTemplate(build.path('c')),
  ].map(async (work) => (await refusal(work, build.root)).split('\n')[0]);
  expect(await Promise.all(refusals)).toEqual([
    'package.json: This file is over 128 MB, too large to read as text.',
    'a.yaml: This definition is over 1 MB.',
    'a/default.properties: This file is over 8 MB.',
    'b/large.txt: This file is over 8 MB, too large to expand.',
    'c: The template has over 20000 files or 512 MB.',
  ]);
});

test.each([
  ['JSON', (text: string) => parseJson(text, 'a')],
  ['JSON with comments', (text: string) => parseJson(`/**/${text}`, 'a', { comments: true })],
  ['YAML', (text: string) => parseYaml(text, 'a')],
])('the nesting of %s', async (_, parse) => {
  expect(JSON.stringify(parse(nested(500)))).toBe(nested(500));
  for (const depth of [501, 20_000])
    expect(await refusal(() => parse(nested(depth)))).toBe('a: This nests more than 500 levels deep.');
});

test("YAML's aliases", async () => {
  const uses = Array.from({ length: 1000 }, (_, index) => `p${index}: { <<: *common }`);
  expect(parseYaml(['common: &common { a: 1 }', ...uses].join('\n'), 'a').p999).toEqual({ a: 1 });
  const doublings = Array.from({ length: 40 }, (_, at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}]`);
  expect(await refusal(() => parseYaml(['a0: &a0 x', ...doublings].join('\n'), 'a'))).toBe(
    'a: The aliases here repeat an anchor more than 10,000 times.',
  );
  expect(await refusal(() => parseYaml('&self [*self, *self]', 'a'))).toBe('a: This nests more than 500 levels deep.');
});

test('the nesting and growth of a template', async () => {
  const conditionals = (depth: number) => `${'$if(a)$'.repeat(depth)}x${'$endif$'.repeat(depth)}`;
  expect(expand(conditionals(100))).toBe('x');
  expect(await refusal(() => expand(conditionals(101)))).toMatch(/^a.txt:1:701: Conditionals nest over 100 deep/);
  expect(await refusal(() => expand(`$if(${'!'.repeat(101)}a)$$endif$`))).toContain('A condition nests over 100');
  expect(await refusal(() => expand(`$a;format="${'json,'.repeat(100)}"$`))).toContain('is over 16 MB');
  const fields = Array.from({ length: 50 }, (_, line) => ({
    name: 'a',
    value: line ? '$a$$a$' : 'x',
    file: 'f',
    line,
  }));
  expect(await refusal(() => answerFields(fields, { given: new Map(), known: new Map() }))).toMatch(
    /^f:25: In the default of a: The expanded text is over 16 MB/,
  );
});

test('aliases and prefixes', async () => {
  const chain = Array.from({ length: 101 }, (_, at) => addCommandAlias(`a${at}`, at ? `a${at - 1}` : 'alias'));
  const state = await stateWith(chain, addCommandAlias('ping', 'pong'), addCommandAlias('pong', 'ping'));
  expect(await refusal(() => state.execute('a99'))).toBe('none');
  expect(await refusal(() => state.execute('a100'))).toBe('Aliases nest more than 100 deep.');
  expect(await refusal(() => state.execute('ping'))).toMatch(/^The alias ping leads back to itself: pong/);
  expect(await refusal(() => readArguments(state, [`${'+^'.repeat(51)}a0`]))).toContain('nest more than 100 deep');
});

test('a file of commands that runs itself', async () => {
  const build = rig({ one: '< two\n', two: '< one\n' });
  const state = await stateWith();
  const host = { ...state.host, cwd: build.root };
  expect(await refusal(() => state.with({ host }).execute('< one'))).toBe('one runs itself.');
});

test('the depth of dynamic tasks', async () => {
  const endless = taskKey('endless', '');
  let count = 0;
  const next = () => dynamicTask({}, () => (count++, next()));
  const state = await stateWith(endless.set(next()));
  expect(await refusal(() => state.execute('endless'))).toContain(
    'Dynamic tasks go on with one another more than 20,000',
  );
  expect(count).toBe(20_001);
});
