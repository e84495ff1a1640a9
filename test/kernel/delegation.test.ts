import fc from 'fast-check';
import {
  Compile,
  configuration,
  Global,
  inConfig,
  inTask,
  inThisBuild,
  project,
  Runtime,
  settingKey,
  taskKey,
  Test,
  ThisBuild,
} from 'tsbt';
import { expect, test } from 'vitest';
import { loadErrors, memoryBuild, properties } from './memory-build.ts';

const Extra = configuration('Extra');
const Both = configuration('Both').extend(Test, Extra);
const configurations = { Compile, Runtime, Test, Extra, Both };
const ancestors = {
  Compile: ['Compile'],
  Runtime: ['Runtime', 'Compile'],
  Test: ['Test', 'Runtime', 'Compile'],
  Extra: ['Extra'],
  Both: ['Both', 'Test', 'Extra', 'Runtime', 'Compile'],
};
const tasks = { t: taskKey('t', ''), u: taskKey('u', '') };
const places = { a: project('a'), b: project('b'), ThisBuild, Global };
const list = settingKey('list', '');

const scopes = Object.keys(places).flatMap((place) =>
  ['', ...Object.keys(configurations)].flatMap((config) => ['', 't', 'u'].map((task) => [place, config, task])),
);
const keyIn = ([place, config, task]) =>
  list.in(...[places[place], configurations[config], tasks[task]].filter(Boolean));

/** The reference model: the delegates as three nested loops, and a value as a fold over a scope's definitions. */
function delegatesOf([place, config, task]) {
  const wider =
    place === 'Global' ? ['Global'] : place === 'ThisBuild' ? ['ThisBuild', 'Global'] : [place, 'ThisBuild', 'Global'];
  return wider.flatMap((p) =>
    [...(ancestors[config] ?? []), ''].flatMap((c) => [...new Set([task, ''])].map((t) => [p, c, t])),
  );
}
function modelValue(definitions, candidates) {
  const own = (scope) => definitions.filter((each) => String(each.scope) === String(scope));
  const found = candidates.find((scope) => own(scope).length > 0);
  if (!found) return undefined;
  return own(found).reduce(
    (previous, { operation, item }) => {
      if (operation === 'set') return [item];
      if (previous === undefined || previous === 'error') return 'error';
      return operation === 'append' ? [...previous, item] : previous.filter((each) => each !== item);
    },
    modelValue(definitions, delegatesOf(found).slice(1)),
  );
}

test('every scope sees the value that the reference model gives', async () => {
  const definition = fc.record({
    scope: fc.constantFrom(...scopes, ...Array(8).fill(['Global', '', ''])),
    operation: fc.constantFrom('set', 'set', 'append', 'append', 'remove'),
    item: fc.nat(5),
  });
  const verdicts = new Set();
  const property = fc.asyncProperty(
    fc.array(definition, { maxLength: 25, size: 'max' }),
    fc.boolean(),
    async (generated, hasDefault) => {
      const definitions = [
        ...(hasDefault ? [{ scope: ['Global', '', ''], operation: 'set', item: 0 }] : []),
        ...generated,
      ];
      const written = definitions.map(({ scope, operation, item }) =>
        keyIn(scope)[operation](operation === 'set' ? [item] : item),
      );
      const exports = { a: places.a, b: places.b, default: project().settings(written) };
      const expected = scopes.map((scope) => modelValue(definitions, delegatesOf(scope)));
      verdicts.add(expected.includes('error'));
      if (expected.includes('error'))
        return void expect((await loadErrors(exports))[0]).toContain('previous definition');
      const { state } = await memoryBuild(exports);
      expect(scopes.map((scope) => state.get(keyIn(scope).optional))).toEqual(expected);
    },
  );
  await fc.assert(property, properties(200));
  expect(verdicts.size).toBe(2);
});

const [x, y] = ['x', 'y'].map((name) => settingKey(name, ''));

test("an input's axes come from where it is written, not from the key being defined or the scope that asks", async () => {
  const { state } = await memoryBuild({
    default: project().settings(
      y.set('plain'),
      y.in(Compile).set('compile'),
      y.in(Test).set('test'),
      y.in(tasks.t).set('task'),
      y.in(ThisBuild).set('build'),
      x.in(Extra).set(y),
      inConfig(Compile, [[x.set(y)]]),
      inTask(tasks.t, x.set(y)),
      inThisBuild(x.set(y)),
    ),
  });
  const seen = [x.in(Extra), x.in(Compile), x.in(Test), x.in(tasks.t), x].map((key) => state.get(key));
  expect(seen).toEqual(['plain', 'compile', 'compile', 'task', 'build']);
});

test('all gathers from lists, aggregates and dependencies, following configuration mappings', async () => {
  const label = (id) => [x.in(Compile).set(`${id} main`), x.in(Test).set(`${id} tests`)];
  const a = project('a').settings(label('a'));
  const b = project('b').dependsOn(a, 'test->test').settings(label('b'));
  const bare = project('bare');
  const gather = y.set(x.all({ projects: 'dependencies' }));
  const c = project('c')
    .dependsOn(b, 'compile;test->test')
    .dependsOn(bare)
    .settings(inConfig(Compile, gather), inConfig(Test, gather));
  const { state } = await memoryBuild({ a, b, c, bare });
  expect(state.get(y.in(c, Compile))).toEqual(['b main']);
  expect(state.get(y.in(c, Test))).toEqual(['b main', 'b tests', 'a tests']);
  expect(state.get(x.all({ projects: [b, a], configurations: [Test] }))).toEqual(['b tests', 'a tests']);
  expect(state.get(x.in(Compile).all({ projects: 'aggregates' }))).toEqual(['a main', 'b main']);
});

test('a setting is evaluated once, a replaced one never, and a chain may be very long', async () => {
  let evaluations = 0;
  const { state } = await memoryBuild({
    default: project().settings(
      x.from({ missing: settingKey('missing', '') }, () => expect.unreachable()),
      x.from({}, () => ++evaluations),
      Array.from({ length: 10_000 }, () => x.update((n) => n + 1)),
      y.from({ a: x, b: x.in(Test) }, ({ a, b }) => a + b),
    ),
  });
  expect([state.get(y), evaluations]).toEqual([20_002, 1]);
});
