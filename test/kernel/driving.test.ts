import { constant, definePlugin, dynamicTask, inputsOf, parallel, project, task, taskKey } from 'tsbt';
import { expect, test } from 'vitest';
import { gate, memoryBuild } from './memory-build.ts';

test('a task that is away leaves its place to others, and waits for one afterwards', async () => {
  const [away, other] = [taskKey('away', ''), taskKey('other', '')];
  const [events, otherStarted, returned] = [[], gate(), gate()];
  const plugin = definePlugin({
    name: 'elsewhere',
    trigger: 'allRequirements',
    hooks: (hooks) =>
      hooks.aroundTask.tap('elsewhere', (proceed, running) =>
        running.key.endsWith('away')
          ? () => running.whileAway(() => otherStarted.opened.then(returned.open)).then(proceed)
          : proceed,
      ),
  });
  const definitions = [
    away.from({}, () => events.push('away')),
    other.from({}, async () => {
      otherStarted.open();
      await returned.opened;
      await new Promise(setImmediate);
      events.push('other');
    }),
  ];
  const options = { plugins: [plugin], options: ['concurrency=1'] };
  const { state } = await memoryBuild({ default: project().settings(definitions) }, options);
  await state.run(parallel([away, other]));
  expect(events).toEqual(['other', 'away']);
});

test('a driven run does only what it is asked for, and that once', async () => {
  const [first, chooser, follower] = ['first', 'chooser', 'follower'].map((name) => taskKey(name, ''));
  const events = [];
  const definitions = [
    first.from({}, () => events.push('first')),
    follower.set(task({}, () => events.push('follower')).triggeredBy(first)),
    chooser.set(
      dynamicTask({ first }, () => {
        events.push('choice');
        return task({ seven: constant(7) }, ({ seven }) => (events.push('chosen'), seven));
      }),
    ),
  ];
  const { state } = await memoryBuild({ default: project().settings(definitions) });
  await state.drive(async (driver) => {
    const [node] = inputsOf(state.nodeOf(chooser));
    const next = await driver.unfold(node);
    expect(events).toEqual(['first', 'choice']);
    expect(await driver.evaluate(next)).toEqual({ ok: true, value: 7 });
    expect(await driver.evaluate(node)).toEqual({ ok: true, value: 7 });
  });
  expect(events).toEqual(['first', 'choice', 'chosen']);
});
