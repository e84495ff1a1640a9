// Compiled by types.test.ts, never run. A wrong line that compiles leaves its @ts-expect-error unused, which is an error.
import {
  command,
  Compile,
  definePlugin,
  dynamicTask,
  env,
  files,
  inputKey,
  name,
  parsers,
  project,
  projects,
} from 'tsbt';
import { sequential, setting, settingKey, task, taskKey, Test, ThisBuild } from 'tsbt';
import type { Result, Setting, Task } from 'tsbt';
import { expectTypeOf } from 'vitest';

const limit = settingKey<number>('limit', '');
const words = settingKey<readonly string[]>('words', '');
const generators = settingKey<readonly Task<string[]>[]>('generators', '');
const count = taskKey<number>('count', '');
const paths = taskKey<string[]>('paths', '');
const greet = inputKey<string>('greet', '');

// Every value in a body is typed with no annotation.
count.from(
  {
    limit: limit.in(project('a'), Test, count),
    maybe: limit.optional,
    each: count.all({ projects: 'dependencies' }),
    result: count.result,
    error: count.failure,
    greeting: greet.toTask('x'),
    sources: files(paths),
    home: env('HOME'),
  },
  (values) => {
    expectTypeOf(values).toEqualTypeOf<{
      readonly limit: number;
      readonly maybe: number | undefined;
      readonly each: number[];
      readonly result: Result<number>;
      readonly error: Error;
      readonly greeting: string;
      readonly sources: string[];
      readonly home: string | undefined;
    }>();
    return values.limit;
  },
  { cache: { outputs: ({ greeting }) => [greeting] } },
);
greet.from({ read: parsers.sequence(parsers.oneOf('a', 'b'), parsers.integer('<n>').optional) }, ({ read }) => {
  expectTypeOf(read).toEqualTypeOf<['a' | 'b', number | undefined]>();
  return read[0];
});
expectTypeOf(setting({ name }, ({ name }) => name.length)).toEqualTypeOf<Setting<number>>();
expectTypeOf(task({ name }, async ({ name }) => name.length)).toEqualTypeOf<Task<number>>();
expectTypeOf(sequential(paths, count)).toEqualTypeOf<Task<number>>();
expectTypeOf(dynamicTask({ limit }, ({ limit }) => (limit > 1 ? count : task({}, () => 0)))).toEqualTypeOf<
  Task<number>
>();
command('go', '', parsers.words('<word>'), (state, parsed) => state.prepend(...parsed));
generators.append(
  paths,
  task({}, () => ['a']),
);
count.set(limit);
project('a')
  .dependsOn(project('b'), project('c'), 'test->test')
  .settings([[limit.in(ThisBuild).set(1)]]);

// Wrong values.
// @ts-expect-error
limit.set('400');
// @ts-expect-error
limit.set(name);
// @ts-expect-error
count.set(paths);
// @ts-expect-error
count.from({ name }, async ({ name }) => name);
// @ts-expect-error
limit.from({}, async () => 1);
// @ts-expect-error
limit.update((previous) => `${previous}`);
// @ts-expect-error
words.append(1);
// @ts-expect-error
limit.append(1);
// @ts-expect-error
generators.append(count);

// Wrong inputs.
// @ts-expect-error
limit.set(count);
// @ts-expect-error
limit.from({ count }, () => 1);
// @ts-expect-error
words.appendFrom({ found: files('*.ts') }, () => []);
// @ts-expect-error
setting({ all: count.all({ projects: 'all' }) }, () => 1);
// @ts-expect-error
count.from({ greet }, () => 1);
// @ts-expect-error
count.from({ who: parsers.word('<who>') }, () => 1);
// @ts-expect-error
count.from({ plain: 1 }, () => 1);
// @ts-expect-error
count.from({ limit }, ({ other }) => other);
// @ts-expect-error
files(limit);

// Wrong scopes and declarations.
// @ts-expect-error
limit.in('Test');
// @ts-expect-error
limit.in(projects('*'));
// @ts-expect-error
project().settings(limit);
// @ts-expect-error
project().dependsOn(Compile);
// @ts-expect-error
definePlugin({ name: 'p', trigger: 'always' });
definePlugin({
  name: 'p',
  hooks(hooks) {
    hooks.afterTask.tap('p', (task, outcome) => void expectTypeOf([task.key, outcome.key]).toEqualTypeOf<string[]>());
    // @ts-expect-error
    hooks.aroundTask.tap('p', () => 1);
  },
});
