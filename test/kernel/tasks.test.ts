import { setImmediate as turn } from 'node:timers/promises';
import {
  aggregate,
  Compile,
  dynamicTask,
  inConfig,
  inputKey,
  Interrupt,
  logLevel,
  parallel,
  parsers,
  project,
  projects,
  sequential,
  setting,
  settingKey,
  task,
  taskKey,
  Test,
} from 'tsbt';
import { expect, test } from 'vitest';
import { gate, loadErrors, memoryBuild } from './memory-build.ts';

const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name) => taskKey(name, ''));
const boom = () => Promise.reject(new Error('boom'));
const build = (definitions, options) => memoryBuild({ default: project().settings(definitions) }, options);
const statuses = ({ tasks }) => Object.fromEntries(tasks.map(({ key, status }) => [key, status]));

test('a task runs once in a command, again in the next, and never if it was replaced', async () => {
  let runs = 0;
  const shared = task({}, () => ++runs);
  const { state } = await build([
    a.from({}, boom),
    a.set(shared),
    b.set(shared),
    c.from({ a, b }, ({ a, b }) => [a, b]),
    c.append(0),
  ]);
  expect([await state.run(c), await state.run(c)]).toEqual([
    [1, 1, 0],
    [2, 2, 0],
  ]);
});

test('result and failure handle an error, and andFinally runs either way', async () => {
  const cleaned = [];
  const { state, output } = await build([
    a.from({}, boom),
    b.from({ result: a.result, error: a.failure }, ({ result, error }) => [result.ok, error.message]),
    c.set(a.andFinally(() => cleaned.push('after failure'))),
    d.set(b.andFinally(() => cleaned.push('after success'))),
  ]);
  expect(await state.run(d)).toEqual([false, 'boom']);
  expect((await state.attempt('b')).exitCode).toBe(0);
  expect(output.stderr).toBe('');
  await expect(state.run(c)).rejects.toThrow('root/a: boom');
  await expect(state.run(b.failure)).rejects.toThrow('expected to fail');
  expect(cleaned).toEqual(['after success', 'after failure']);
});

test('sequential and dependsOn keep order, and stop at a failure', async () => {
  const order = [];
  const step = (name) => task({}, async () => (await turn(), order.push(name), name));
  const quick = task({}, () => order.push('quick'));
  const { state } = await build([
    a.set(sequential(step('1'), quick, step('2'))),
    b.set(quick.dependsOn(step('3'))),
    c.set(sequential(task({}, boom), quick)),
  ]);
  expect(await state.run(a)).toBe('2');
  await state.run(b);
  expect(statuses(await state.attempt('c'))).toEqual({ 'root/c': 'failed' });
  expect(order).toEqual(['1', 'quick', '2', '3', 'quick']);
});

test('a triggered task runs when its trigger has succeeded, and its failure fails the command', async () => {
  const { state } = await build([a.from({}, () => {}), b.set(task({}, boom).triggeredBy(a, c)), c.from({}, boom)]);
  const attempt = await state.attempt('a');
  expect([statuses(attempt), attempt.exitCode]).toEqual([{ 'root/a': 'ran', 'root/b': 'failed' }, 1]);
  expect(statuses(await state.attempt('c'))).toEqual({ 'root/c': 'failed' });
});

test('a dynamic task runs only what it chooses, in its own scope', async () => {
  const choose = inConfig(Test, c.set(dynamicTask({ a }, ({ a }) => (a ? b : d))));
  const { state } = await build([a.set(true), b.set('plain'), b.in(Test).set('test'), d.from({}, boom), choose]);
  expect(await state.run(c.in(Test))).toBe('test');
});

test('a cycle or an undefined key behind a dynamic task is an error, not a hang', async () => {
  const later = sequential(
    task({}, () => new Promise((done) => setTimeout(done, 250))),
    b,
  );
  const { state } = await build([
    a.set(dynamicTask({}, () => later)),
    b.from({ a }, () => {}),
    c.set(dynamicTask({}, () => d)),
  ]);
  await expect(state.run(a)).rejects.toThrow(/cycle:\nroot\/a .*\n {2}→ root\/b .*\n {2}→ root\/a/);
  await expect(state.run(c)).rejects.toThrow('reads root/d, which is not defined');
});

test('a task in a list stays a task, bound to where it was appended, and can be removed', async () => {
  const generators = settingKey('generators', '');
  const where = settingKey('where', '');
  const { state } = await build([
    where.in(Compile).set('compile'),
    where.in(Test).set('test'),
    b.from({}, boom),
    inConfig(
      Compile,
      generators.set([]),
      generators.append(
        task({ where }, ({ where }) => where),
        b,
      ),
      generators.remove(b),
    ),
    inConfig(
      Test,
      generators.append(task({ where }, ({ where }) => where)),
      a.set(dynamicTask({ generators }, ({ generators }) => parallel(generators))),
    ),
  ]);
  expect(await state.run(a.in(Test))).toEqual(['compile', 'test']);
});

test('input tasks read the line in order, and toTask gives one its arguments', async () => {
  const [greet, twice] = ['greet', 'twice'].map((name) => inputKey(name, ''));
  const said = [];
  const { state } = await build([
    greet.from({ who: parsers.word('<who>') }, ({ who }) => (said.push(who), who)),
    twice.from({ first: greet, count: parsers.integer('<count>'), second: greet }, (values) => said.push(values)),
    a.from({ one: greet.toTask('"x y"'), same: greet.toTask(' "x y"') }, ({ one, same }) => one + same),
  ]);
  await state.execute('twice "a;b" 2 c; a');
  expect(said).toEqual(['a;b', 'c', { first: 'a;b', count: 2, second: 'c' }, 'x y']);
  expect((await state.attempt('twice a b c')).error).toMatchObject({
    exitCode: 2,
    message: 'twice expects <count>, but found: b c',
  });
});

test('after a failure, independent tasks finish and later commands do not run', async () => {
  const { state, output } = await build([
    a.from({}, boom),
    b.from({}, () => turn()),
    c.from({ a, b }, () => {}),
    d.from({}, () => {}),
  ]);
  expect(statuses(await state.attempt('c; d'))).toEqual({ 'root/a': 'failed', 'root/b': 'ran', 'root/c': 'skipped' });
  expect(output.stderr).toMatch(/^error: \S+: root\/a: boom\n$/);
});

const untilAborted = (_, { signal }) => new Promise((done) => signal.addEventListener('abort', done));

test('--fail-fast cancels the others, but not for a failure that is handled', async () => {
  const definitions = [
    a.from({}, () => turn().then(boom)),
    b.from({}, untilAborted),
    c.from({ a, b }, () => {}),
    d.from({ a: a.result }, () => {}),
  ];
  const { state, output } = await build(definitions, { options: ['fail-fast'] });
  expect((await state.attempt('d')).exitCode).toBe(0);
  const attempt = await state.attempt('c');
  expect([statuses(attempt), attempt.exitCode]).toEqual([
    { 'root/a': 'failed', 'root/b': 'skipped', 'root/c': 'skipped' },
    1,
  ]);
  expect(output.stderr.match(/error:/g)).toHaveLength(1);
});

test('an interrupt cancels tasks, runs clean-ups, and exits with 130', async () => {
  const started = gate();
  let cleaned = false;
  const waits = task({}, (values, context) => (started.open(), untilAborted(values, context)));
  const { state, controller } = await build([
    a.set(waits.andFinally(() => (cleaned = true))),
    b.from({ a: a.result }, () => expect.unreachable()),
  ]);
  const attempt = state.attempt('b');
  await started.opened;
  controller.abort(new Interrupt());
  expect([(await attempt).exitCode, statuses(await attempt), cleaned]).toEqual([
    130,
    { 'root/a': 'skipped', 'root/b': 'skipped' },
    true,
  ]);
});

test('a chain of ten thousand tasks runs', async () => {
  const { state } = await build([a.set(0), Array.from({ length: 10_000 }, () => a.update((n) => n + 1))]);
  expect(await state.run(a)).toBe(10_000);
});

test('a task runs wherever it is defined among the aggregates, in the first configuration that has it', async () => {
  const run = () => {};
  const leaf = project('leaf').settings(a.in(Test).from({}, run), b.from({}, run));
  const group = project('group')
    .aggregate(leaf)
    .settings(a.in(Compile).from({}, run), a.in(Test).from({}, run), aggregate.in(b).set(false), b.from({}, run));
  const outside = project('outside').settings(a.from({}, run));
  const { state } = await memoryBuild({ leaf, group, outside, default: project().aggregate(group) });
  const ran = async (line) => Object.keys(statuses(await state.attempt(line)));
  expect(await ran('a')).toEqual(['group/Compile/a', 'leaf/Test/a']);
  expect(await ran('Test/a')).toEqual(['group/Test/a', 'leaf/Test/a']);
  expect(await ran('leaf/test:a')).toEqual(['leaf/Test/a']);
  expect(await ran('b')).toEqual(['group/b']);
});

test("logLevel works in a task's scope, and an option outranks it", async () => {
  const speak = (_, { log }) => (log.debug('quiet'), log.info('loud'));
  const definitions = [a.from({}, speak), b.from({}, speak), logLevel.in(a).set('debug'), logLevel.set('warn')];
  const heard = async (options) => {
    const { state, output } = await build(definitions, { options });
    await state.execute('a', 'b');
    return output.stderr;
  };
  expect([await heard([]), await heard(['info'])]).toEqual(['debug: quiet\nloud\n', 'loud\nloud\n']);
});

test('load errors come together', async () => {
  const [x, y, z, sources] = ['x', 'y', 'z', 'sources'].map((name) => settingKey(name, ''));
  const greet = inputKey('greet', '');
  const errors = await loadErrors({
    default: project().settings(
      sources.in(Compile).set([]),
      a.from({ sources }, () => {}),
      x.set(y),
      y.set(setting({ x }, () => {})),
      z.from({ b }, () => {}),
      b.from({ greet }, () => {}),
      greet.from({ who: parsers.word('<who>') }, () => {}),
      c.set(greet.toTask('')),
      d.append(1),
      settingKey('a', '').in(Test).set(1),
      settingKey('thrower', '').from({}, () => JSON.parse('{')),
    ),
  });
  expect(errors.map((text) => text.split('\n')[0].replace(/ at \S+/, '')).sort()).toEqual([
    'The key a is declared as a setting here, and as a task',
    'The setting root/z reads root/b, which is a task.',
    'The task root/b reads root/greet, which is an input task.',
    'There is a cycle:',
    'root/a reads root/sources, which is not defined.',
    'root/c: greet expects <who>.',
    'root/d appends to its previous definition, but has none.',
    expect.stringMatching(/^root\/thrower: .*JSON/),
  ]);
  expect(errors).toContain('root/a reads root/sources, which is not defined.\nDid you mean root/Compile/sources?');
});

test('one mistake in many projects is reported once', async () => {
  const errors = await loadErrors({
    one: project('one'),
    two: project('two'),
    all: projects().settings(a.from({ b }, () => {})),
  });
  expect(errors).toEqual([expect.stringContaining('(And 2 more like it')]);
});
