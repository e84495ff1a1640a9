import fc from 'fast-check';
import { definePlugin, Global, project, projects, settingKey, ThisBuild, name, inThisBuild, taskKey } from 'tsbt';
import { expect, test } from 'vitest';
import { loadErrors, memoryBuild, properties } from './memory-build.ts';

const count = 7;
const earlier = (index) => fc.subarray([...Array(index).keys()], { maxLength: Math.min(index, 2) });
const specs = fc.tuple(
  ...Array.from({ length: count }, (_, index) =>
    fc.record({
      requires: earlier(index),
      excludes: fc.oneof({ weight: 3, arbitrary: fc.constant([]) }, { weight: 1, arbitrary: earlier(index) }),
      triggered: fc.nat(3).map(Boolean),
      holds: fc.nat(4).map(Boolean),
    }),
  ),
);
const calls = fc.array(fc.tuple(fc.constantFrom('enablePlugins', 'disablePlugins'), fc.nat(count - 1)), {
  maxLength: 5,
});

/** The reference model. Plugins refer only to earlier ones, so one pass in order decides them all. */
function model(specs, calls) {
  const last = new Map(calls.map(([call, index]) => [index, call]));
  const closure = (index) => [index, ...specs[index].requires.flatMap(closure)];
  const forced = [...last].flatMap(([index, call]) => (call === 'enablePlugins' ? closure(index) : []));
  const barred = (index) =>
    last.get(index) === 'disablePlugins' || forced.some((each) => specs[each].excludes.includes(index));
  if (forced.some(barred)) return 'conflict';
  const active = [];
  for (const [index, { requires, excludes, triggered, holds }] of specs.entries()) {
    const triggers =
      triggered &&
      holds &&
      requires.every((each) => active.includes(each)) &&
      !excludes.some((each) => active.includes(each));
    if (forced.includes(index) || (triggers && !barred(index))) active.push(index);
  }
  return active;
}

test('activation and order agree with the reference model, in whatever order plugins are found', async () => {
  const names = fc.shuffledSubarray([...'abcdefg'], { minLength: count });
  const found = fc.shuffledSubarray([...Array(count).keys()], { minLength: count });
  const applied = settingKey('applied', '');
  const verdicts = new Set();
  const property = fc.asyncProperty(specs, calls, names, found, async (specs, calls, names, found) => {
    const all = [];
    for (const [index, { requires, excludes, triggered, holds }] of specs.entries()) {
      all.push(
        definePlugin({
          name: names[index],
          requires: requires.map((each) => all[each]),
          excludes: excludes.map((each) => names[each]),
          trigger: triggered ? 'allRequirements' : 'noTrigger',
          when: () => holds,
          projectSettings: [applied.append(index)],
        }),
      );
    }
    const root = calls.reduce(
      (declared, [call, index]) => declared[call](index % 2 ? all[index] : names[index]),
      project(),
    );
    const build = [
      { default: root.settings(applied.in(Global).set([])) },
      { plugins: found.map((index) => all[index]) },
    ];
    const expected = model(specs, calls);
    verdicts.add(expected === 'conflict');
    if (expected === 'conflict') return void expect((await loadErrors(...build))[0]).toContain('Plugins conflict');
    const depth = (index) => Math.max(0, ...specs[index].requires.map((each) => depth(each) + 1));
    const { state } = await memoryBuild(...build);
    expect(state.get(applied)).toEqual(
      expected.sort((a, b) => depth(a) - depth(b) || names[a].localeCompare(names[b])),
    );
  });
  await fc.assert(property, properties(400));
  expect(verdicts.size).toBe(2);
});

const triggered = (name, more) => definePlugin({ name, trigger: 'allRequirements', ...more });
const members = { a: project('a'), b: project('b') };

test('a conflict shows who enabled, required and disabled what', async () => {
  const base = triggered('base');
  const middle = definePlugin({ name: 'middle', requires: [base] });
  const top = definePlugin({ name: 'top', requires: [middle] });
  const errors = await loadErrors(
    { ...members, all: projects().disablePlugins(base).enablePlugins(top) },
    { plugins: [top] },
  );
  expect(errors).toHaveLength(1);
  expect(errors[0]).toMatch(
    /top is enabled at \S+, and requires middle, which requires base\.\nBut base is disabled at \S+\.\n\(And 2 more/,
  );
});

test('two triggered plugins that exclude each other are an error until the build chooses', async () => {
  const plugins = [triggered('one', { excludes: ['two'] }), triggered('two', { excludes: ['one'] })];
  expect((await loadErrors({}, { plugins }))[0]).toContain('one → two → one');
  const { state } = await memoryBuild({ default: project().enablePlugins('two') }, { plugins });
  expect(state.project.plugins.map(({ name }) => name)).toEqual(['two']);
});

test('the later call wins, whichever declarations the two are on', async () => {
  const plugin = triggered('p');
  const early = project('a').enablePlugins(plugin);
  const all = projects().disablePlugins(plugin);
  const { state } = await memoryBuild({ b: project('b').enablePlugins('p'), a: early, all }, { plugins: [plugin] });
  expect(state.build.projects.filter((each) => each.hasPlugin('p')).map(({ id }) => id)).toEqual(['b']);
});

test('what a plugin appends to a ThisBuild list is appended once, unless it depends on the project', async () => {
  const list = settingKey('list', '');
  const plugin = triggered('p', {
    globalSettings: [list.set([]), list.append('global')],
    buildSettings: [list.append('build')],
    projectSettings: ({ id }) => [
      list.in(ThisBuild).append('once'),
      inThisBuild(list.append('enclosed')),
      list.in(ThisBuild).append(`id ${id}`),
    ],
  });
  const shared = triggered('q', { projectSettings: [list.in(ThisBuild).appendFrom({ name }, ({ name }) => [name])] });
  const { state } = await memoryBuild(members, { plugins: [plugin, shared] });
  expect(state.get(list)).toEqual(['global', 'build', 'once', 'enclosed', 'id root', 'root', 'id a', 'a', 'id b', 'b']);
});

test('a task tap fires where its plugin is active, and others unless it is off for the whole build', async () => {
  const seen = [];
  const watcher = (name, more) =>
    definePlugin({
      name,
      ...more,
      hooks(hooks) {
        hooks.beforeTask.tap(name, (task) => void seen.push(`${name} ${task.key}`));
        hooks.beforeCommand.tapPromise(name, async () => void seen.push(name));
      },
    });
  const trigger = 'allRequirements';
  const off = watcher('off', { trigger });
  const plugins = [
    watcher('idle'),
    watcher('never', { trigger, when: () => false }),
    watcher('some'),
    off,
    watcher('needy', { trigger, requires: [off] }),
  ];
  const work = taskKey('work', '');
  const { state } = await memoryBuild(
    {
      ...members,
      a: members.a.enablePlugins('some'),
      all: projects()
        .disablePlugins('off')
        .settings(work.from({}, () => {})),
    },
    { plugins },
  );
  await state.execute('work');
  expect(seen).toEqual(['never', 'some', 'some a/work']);
});

test("an error in a tap names its plugin, but a task's own error is not blamed on a wrapper", async () => {
  const [good, bad] = ['good', 'bad'].map((name) => taskKey(name, ''));
  const wrapper = triggered('wrapper', {
    hooks: (hooks) =>
      hooks.aroundTask.tap('any label', (proceed) => async () => {
        await proceed();
        throw new Error('from the wrapper');
      }),
  });
  const root = project().settings(
    good.from({}, () => 1),
    bad.from({}, () => Promise.reject(new Error('from the body'))),
  );
  const { state } = await memoryBuild({ default: root }, { plugins: [wrapper] });
  await expect(state.run(good)).rejects.toThrow('root/good: Plugin wrapper, in aroundTask: from the wrapper');
  await expect(state.run(bad)).rejects.toThrow(/^root\/bad: from the body$/);
});

test('a misspelt field of a plugin, or name of one, gets a suggestion', async () => {
  expect(() => definePlugin({ name: 'p', projectSetings: [] })).toThrow(
    expect.objectContaining({ hint: 'Did you mean projectSettings?' }),
  );
  const errors = await loadErrors(
    { default: project().enablePlugins('lnie-count') },
    { plugins: [triggered('line-count')] },
  );
  expect(errors).toEqual(['There is no plugin named lnie-count.\nDid you mean line-count?']);
});
