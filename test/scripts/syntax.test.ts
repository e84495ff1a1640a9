import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readJestCall } from '../../plugins/jest/command.ts';
import { argumentsOf } from '../../plugins/vitest/sites.ts';
import { readFanOut } from '../../toolkit/script/fan-out.ts';
import { expandWords } from '../../toolkit/script/globs.ts';
import { valuesOf } from '../../toolkit/script/invocation.ts';
import { leavesOf, stepsOf, usualRules } from '../../toolkit/script/steps.ts';
import { parseScript, parseWithShellParser } from '../../toolkit/script/syntax.ts';
import { rig } from '../rig.ts';

test('a script of bare words is read as the shell parser reads it', () => {
  const piece = fc.constantFrom(
    ...'tsc -b a=b ./x && && cd if time done export @a/b a,b : . % # * ~ ; !'.split(' '),
    '',
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 6 }), (pieces) => {
      expect(parseScript(pieces.join(' '))).toEqual(parseWithShellParser(pieces.join(' ')));
    }),
    { numRuns: 3000 },
  );
});

test.each([
  ['a && b "c && d"', ['a', 'b "c && d"']],
  ['a | b && (cd c; d) && e > f && g $H', ['a | b', '(cd c; d)', 'e > f', 'g $H']],
  ['tsc \n', ['tsc']],
  ...[
    'a || b',
    'a; b',
    'a\nb',
    'a &',
    'cd a && b',
    'A=1 && b',
    'export A=1 && b',
    'a && echo $?',
    '$A && b',
    'a "b',
    '{ a; } && b',
  ].map((text) => [text, undefined]),
])('%j can be cut into %j', (text, expected) => {
  expect(parseScript(text).operands?.map((each) => each.text)).toEqual(expected);
});

test('globs are expanded as sh does', () => {
  const files = ['a.js', 'B.js', '.hidden.js', 'a b.js', '(x)/y.js', 'd/e.js', 'd/f/g.js', 'd/f/.h.js'];
  const { root } = rig(Object.fromEntries(files.map((file) => [file, ''])));
  const words = `*.js ./*.js **/*.js d/** */ d/*/* ?.js '*'.js "(x)"/* none* .h* --x=* "a "* d/../*.js`;
  const printed = execFileSync('/bin/sh', ['-c', `printf '%s\\n' ${words}`], { cwd: root, env: { LC_ALL: 'C' } });
  expect(expandWords(parseScript(`x ${words}`).commands[0].words.slice(1), root)).toEqual(
    String(printed).trimEnd().split('\n'),
  );
});

test.each([
  [{ test: 'npx cross-env A="b c" pnpm exec vitest run -t "x && y"' }, ['A=b c|vitest|run|-t|x && y']],
  [{ test: 'TZ=UTC npm run unit -- --silent', unit: 'a && vitest' }, ['TZ=UTC|a', 'TZ=UTC|vitest|--silent']],
  [{ test: 'yarn tsc && yarn vitest', tsc: 'tsc -b' }, ['tsc|-b', 'vitest']],
  [{ test: 'run-s t:*', 't:a': 'a', 't:b': 'b', 't:b:c': 'c' }, ['a', 'b']],
  [{ test: 'node --run a', prea: 'b', a: 'c' }, ['c']],
  // These are left to the programs that they name.
  [{ test: 'run-p a', a: 'b' }, ['run-p|a']],
  [{ test: 'npm run a --if-present', a: 'b' }, ['npm|run|a|--if-present']],
  [{ test: 'pnpm pack', pack: 'b' }, ['pnpm|pack']],
  [{ test: 'npx -y vitest@1' }, ['npx|-y|vitest@1']],
  [{ test: 'npm test' }, ['npm|test']],
])('%j comes to %j', (scripts, expected) => {
  const shown = leavesOf(stepsOf(scripts, 'test', usualRules)).map(({ invocation }) =>
    [...Object.entries(invocation.env).map((pair) => pair.join('=')), ...valuesOf(invocation)].join('|'),
  );
  expect(shown).toEqual(expected);
});

test.each([
  ['turbo build lint --filter=a -- -x', { scripts: ['build', 'lint'], include: ['a'], args: ['-x'] }],
  ['pnpm -r run build --filter a', { scripts: ['build'], include: [], args: ['--filter', 'a'] }],
  ['lerna run build --ignore docs', { scripts: ['build'], exclude: ['docs'] }],
  ['nx run-many -t build,test', { scripts: ['build', 'test'] }],
])('%s is understood', (line, expected) => {
  expect(readFanOut(line.split(' '))).toMatchObject(expected);
});

test.each([
  'nx affected --target=build',
  'nx run-many -t build test',
  'turbo run build --force',
  'npm run build --workspaces --include-workspace-root',
  'pnpm -r exec tsc',
  'pnpm -r publish',
  'pnpm build',
  'yarn workspaces foreach --since run build',
])('%s is no fan-out that tsbt can stand in for', (line) => {
  expect(readFanOut(line.split(' '))).toBeUndefined();
});

test.each([
  ['vitest run --mode dev --project watch', '--mode dev --project watch'],
  ['vitest --coverage run dev --watch', '--coverage dev'],
  ['vitest -t run', '-t run'],
])('%s gives Vitest %s', (line, expected) => {
  expect(argumentsOf(line.split(' ')).join(' ')).toBe(expected);
});

test.each([
  ['jest --watchAll --ci', { nodeOptions: [], args: ['--ci'] }],
  ['node --expose-gc ../node_modules/jest/bin/jest.js -i', { nodeOptions: ['--expose-gc'], args: ['-i'] }],
  ['node ./node_modules/.bin/jest', { nodeOptions: [], args: [] }],
  ['jest --shard=1/2', undefined],
  ['jest --changedSince main', undefined],
  ['node jest.js', undefined],
  ['react-scripts test', undefined],
])('%s as a call of Jest', (line, expected) => {
  expect(readJestCall({ words: line.split(' ') })).toEqual(expected);
});
