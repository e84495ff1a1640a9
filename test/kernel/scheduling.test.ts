import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { concurrentRestrictions, Global, parallel, project, Tags, taskKey } from 'tsbt';
import { expect, test } from 'vitest';
import { gate, memoryBuild, properties } from './memory-build.ts';

const sum = (tasks, ...tags) =>
  tasks.reduce((total, task) => total + tags.reduce((n, tag) => n + (task.tags[tag] ?? 0), 0), 0);

/** Each rule, and the reference model of it: a test on the set of tasks that are running. */
const rule = fc.oneof(
  fc.integer({ min: 1, max: 4 }).map((n) => [Tags.limitAll(n), (tasks) => tasks.length <= n]),
  fc.integer({ min: 1, max: 3 }).map((n) => [Tags.limit('x', n), (tasks) => sum(tasks, 'x') <= n]),
  fc.integer({ min: 1, max: 3 }).map((n) => [Tags.limitSum(n, 'x', 'y'), (tasks) => sum(tasks, 'x', 'y') <= n]),
  fc
    .integer({ min: 1, max: 2 })
    .map((n) => [
      Tags.limitUntagged(n),
      (tasks) => tasks.filter(({ tags }) => Object.keys(tags).length === 0).length <= n,
    ]),
  fc.constant([Tags.exclusive('z'), (tasks) => sum(tasks, 'z') === 0 || tasks.length === 1]),
  fc.constant([Tags.exclusiveGroup('x', 'y'), (tasks) => sum(tasks, 'x') === 0 || sum(tasks, 'y') === 0]),
  fc.constant([Tags.customLimit(({ x = 0, z = 0 }) => x * z < 2), (tasks) => sum(tasks, 'x') * sum(tasks, 'z') < 2]),
);
const taskSpec = fc.record({
  reads: fc.array(fc.nat(), { maxLength: 2 }),
  tags: fc.constantFrom({}, {}, { x: 1 }, { x: 2 }, { y: 1 }, { z: 1 }, { x: 1, y: 1 }),
  fails: fc.nat(9).map((n) => n === 5),
});

test('tasks run once, after their inputs, within the limits, and whenever the limits allow', async () => {
  const inputs = [
    fc.array(taskSpec, { minLength: 1, maxLength: 14, size: 'max' }),
    fc.array(rule, { maxLength: 3 }),
    fc.infiniteStream(fc.nat()),
  ];
  const property = fc.asyncProperty(...inputs, async (specs, rules, picks) => {
    const tasks = specs.map((spec, index) => ({
      ...spec,
      key: taskKey(`t${index}`, ''),
      phase: 'waiting',
      end: gate(),
    }));
    for (const [index, task] of tasks.entries())
      task.inputs = index === 0 ? [] : task.reads.map((n) => tasks[n % index]);
    const running = () => tasks.filter(({ phase }) => phase === 'running');
    const isReady = (task) => task.phase === 'waiting' && task.inputs.every(({ phase }) => phase === 'ran');
    const fits = (task) => running().length === 0 || rules.every(([, allows]) => allows([...running(), task]));
    const violations = [];
    const body = (task) => async () => {
      if (!isReady(task) || !fits(task)) violations.push(task.key.name);
      task.phase = 'running';
      await task.end.opened;
      task.phase = task.fails ? 'failed' : 'ran';
      if (task.fails) throw new Error('planned');
    };
    const all = taskKey('all', '');
    const { state } = await memoryBuild({
      default: project().settings(
        concurrentRestrictions.in(Global).set(rules.map(([restriction]) => restriction)),
        tasks.map((task) => task.key.from({ ...task.inputs.map(({ key }) => key) }, body(task), { tags: task.tags })),
        all.set(parallel(tasks.map(({ key }) => key))),
      ),
    });
    const attempt = state.attempt('all');
    for (await turn(); running().length > 0; await turn()) {
      expect(tasks.filter((task) => isReady(task) && fits(task))).toEqual([]);
      running()[picks.next().value % running().length].end.open();
    }
    const { tasks: records, exitCode } = await attempt;
    expect(violations).toEqual([]);
    expect(tasks.filter(isReady)).toEqual([]);
    expect(exitCode).toBe(tasks.some(({ phase }) => phase === 'failed') ? 1 : 0);
    expect(tasks.map(({ key }) => records.find((record) => record.key === `root/${key.name}`).status)).toEqual(
      tasks.map(({ phase }) => (phase === 'waiting' ? 'skipped' : phase)),
    );
  });
  await fc.assert(property, properties(300));
});

test.each([
  [['concurrency=1'], {}, 1],
  [['concurrency=30'], {}, 30],
  [['concurrency=1'], { all: 0 }, 40],
])('with %j and the tags %j, %i of 40 tasks run at once', async (options, tags, expected) => {
  const keys = Array.from({ length: 40 }, (_, index) => taskKey(`t${index}`, ''));
  const end = gate();
  let started = 0;
  const body = () => (started++, end.opened);
  const { state } = await memoryBuild(
    { default: project().settings(keys.map((key) => key.from({}, body, { tags }))) },
    { options },
  );
  const run = state.run(parallel(keys));
  await turn();
  expect(started).toBe(expected);
  end.open();
  await run;
});
