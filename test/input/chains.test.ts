import { inputKey, parsers, project } from 'tsbt';
import { expect, test } from 'vitest';
import { memoryBuild } from '../kernel/memory-build.ts';
import { rig } from '../rig.ts';

/** Chains of 10,000 settings, tasks, tasks with no key and dynamic tasks, each on top of the one before. */
const definition = `
  import { existsSync } from 'node:fs';
  import { constant, dynamicTask, project, settingKey, task, taskKey } from 'tsbt';
  const definitions = [];
  let below = constant(0);
  const next = ({ below }) => below + 1;
  function addKey(key, body = next) {
    definitions.push(key.from({ below }, body));
    below = key;
  }
  for (let count = 0; count < 10_000; count++) addKey(settingKey('s' + count, ''));
  addKey(taskKey('weak', ''), ({ below }) => {
    if (existsSync('fail')) throw new Error('It broke.');
    return below;
  });
  for (let count = 0; count < 10_000; count++) addKey(taskKey('t' + count, ''));
  for (let count = 0; count < 10_000; count++) below = task({ below }, next);
  const last = task({ below }, next, { cache: {} });
  const dynamic = (left) => (left === 0 ? last : dynamicTask({}, () => dynamic(left - 1)));
  export default project().settings(definitions, taskKey('top', '').set(dynamic(10_000)));
`;

test('chains of 10,000 are run, explained and drawn, and fail with the one cause', async () => {
  const build = rig({ 'tsbt.config.mjs': definition });
  const lines = ['why top', 'top --dry-run', 'print top', 'inspect tree t9999', 'graph top', 'graph top --html a.html'];
  const fail = "eval process.getBuiltinModule('node:fs').writeFileSync('fail', '')";
  const { code, stdout, stderr } = await build.run([], { input: [...lines, fail, 'top'].join('\n') });
  expect(stderr.match(/^error: .*/gm)).toEqual(['error: tsbt.config.mjs:13: build/weak: It broke.']);
  expect(code).toBe(1);
  for (const part of [
    /^build\/top /m,
    /^run +build\/t0 /m,
    /^30001$/m,
    /─ build\/s0 = 1$/m,
    /^build\/t0 .* → build\/weak$/m,
  ])
    expect(part.test(stdout), String(part)).toBe(true);
  expect(build.read('a.html').match(/<g class="node /g)).toHaveLength(10_002);
});

test('a chain of 10,000 input tasks hands its arguments down', async () => {
  const keys = Array.from({ length: 10_000 }, (_, index) => inputKey<number>(`i${index}`, ''));
  const definitions = keys.map((key, index) =>
    key.from({ below: keys[index - 1] ?? parsers.integer('<start>') }, ({ below }) => below + 1),
  );
  const { state } = await memoryBuild({ default: project('/no-such-folder/root').settings(definitions) });
  expect(await state.run(keys.at(-1)!.toTask('5'))).toBe(10_005);
});
