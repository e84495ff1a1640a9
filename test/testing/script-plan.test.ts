import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { readJestCall } from '../../plugins/jest/command.ts';
import { isRunnerCall } from '../../plugins/node-test/command.ts';
import { planScript } from '../../plugins/test/script-plan.ts';
import { argumentsOf } from '../../plugins/vitest/sites.ts';

const frameworks = [{ name: 'vitest' }, { name: 'node-test', recognizes: isRunnerCall }];

/** The plan as one line: what runs first, what the frameworks stand in for, and what runs last. */
function planOf(scripts, compiled = []) {
  const plan = planScript(
    { directory: '/p', aggregates: [{ directory: '/p/a' }], manifest: { scripts } },
    frameworks,
    compiled,
  );
  if (plan.isWhole) return 'whole';
  const calls = Object.values(plan.commands)
    .flat()
    .map(({ env, words }) => `<${[...Object.entries(env).map((pair) => pair.join('=')), ...words].join('|')}>`);
  return [...(plan.builds ? ['BUILD'] : []), ...plan.before, ...calls, ...plan.after].join(', ');
}

test.each([
  [{}, ''],
  [{ test: 'tsbt test' }, ''],
  [{ test: 'vitest' }, '<vitest>'],
  [{ test: 'npx cross-env A="b c" pnpm exec vitest run -t "x && y"' }, '<A=b c|vitest|run|-t|x && y>'],
  [{ test: 'pnpm lint && pnpm vitest run --coverage', lint: 'eslint . | less' }, '<vitest|run|--coverage>'],
  [{ test: 'yarn tsc && yarn unit', tsc: 'tsc', unit: 'vitest' }, '<vitest>'],
  [{ test: 'TZ=UTC npm run unit -- --silent', unit: 'vitest run' }, '<TZ=UTC|vitest|run|--silent>'],
  [{ test: 'run-s test:*', 'test:a': 'vitest', 'test:b': 'mocha test/*.js' }, '<vitest>, mocha test/*.js'],
  [{ pretest: 'npm run build', build: 'tsup', test: 'node --test' }, 'BUILD, <node|--test>'],
  [{ test: 'tsc -p tsconfig.test.json && node --test out' }, 'tsc -p tsconfig.test.json, <node|--test|out>'],
  [{ test: 'vitest', posttest: 'rm -rf $TMP/x' }, '<vitest>, rm -rf $TMP/x'],
  // A step that is left over keeps the variables that it was called with.
  [{ test: 'vitest && CI=1 npm run e2e', e2e: 'playwright test' }, '<vitest>, CI=1 npm run e2e'],
  // A name does not make a script a lint, and one star stops at a colon.
  [
    { test: 'run-s test:*', 'test:format': 'vitest format', 'test:types': 'tsd', 'test:a:ui': 'x' },
    '<vitest|format>, tsd',
  ],
  [{ test: 'npm run tsc && node --test out', tsc: 'tsc -p test' }, 'tsc -p test, <node|--test|out>'],
  [{ test: 'mocha && vitest' }, '<vitest>, mocha'],
  [{ test: 'tsc --noEmit' }, 'tsc --noEmit'],
  [{ test: 'turbo run test' }, ''],
  [{ test: 'node seed.js && pnpm -r test && jest' }, 'node seed.js, jest'],
  [{ test: 'pnpm run all', all: 'pnpm -r test' }, ''],
  [{ test: 'tsbt compile && jest' }, 'jest'],
  [{ test: 'vitest && tsbt scripted' }, '<vitest>, tsbt scripted'],
  [{ test: 'vitest && tsbt test scripted' }, '<vitest>'],
  [{ test: 'jest' }, 'whole'],
  [{ test: 'cd test && vitest' }, 'whole'],
  [{ test: 'vitest | tee log' }, 'whole'],
  [{ test: 'vitest || true' }, 'whole'],
  [{ test: 'node --test $(find test)' }, 'whole'],
  [{ test: 'node run.js --test' }, 'whole'],
  [{ test: 'node --test --experimental-test-coverage' }, 'whole'],
  [{ test: 'vitest "unclosed' }, 'whole'],
  [{ test: 'npm test' }, 'whole'],
])('%j', (scripts, expected) => {
  expect(planOf(scripts)).toBe(expected);
});

test('tsc is left to compile only if that uses the same tsconfig, or the tests run as sources', () => {
  const [usual, forBuild] = [[resolve('/p/tsconfig.json')], [resolve('/p/tsconfig.build.json')]];
  expect(planOf({ test: 'tsc && node --test' }, usual)).toBe('<node|--test>');
  expect(planOf({ test: 'tsc && node --test' }, forBuild)).toBe('tsc, <node|--test>');
  expect(planOf({ test: 'tsc && vitest --dir=dist' }, forBuild)).toBe('tsc, <vitest|--dir=dist>');
  expect(planOf({ test: 'tsc && node --test test/*.ts' }, forBuild)).toBe('<node|--test|test/*.ts>');
});

test.each([
  ['vitest run --mode dev --project watch', '--mode dev --project watch'],
  ['vitest --coverage run dev --watch', '--coverage dev'],
  ['vitest -t run', '-t run'],
])('%s gives Vitest %s', (line, expected) => {
  expect(argumentsOf(line.split(' ')).join(' ')).toBe(expected);
});

test.each([
  ['rm -rf tmp; vitest run > log 2>&1', 'vitest run'],
  ['dotenv -e .env.test -- vitest run && echo $DONE', 'vitest run'],
  ['NODE_OPTIONS="$NODE_OPTIONS --x" vitest;', 'vitest'],
  ['c8 -r lcov node --test a/*.js', 'node --test a/*.js'],
  ['node --test --experimental-test-coverage', 'node --test'],
  ['vitest; echo done', ''],
  ['vitest | tee log', ''],
  ['skip || vitest', ''],
  ['vitest & wait', ''],
  ['cd a && vitest', ''],
  ['vitest run $ONLY', ''],
  ['if true; then echo; vitest; fi', ''],
])('a root script that passes as %s has run: %s', (line, expected) => {
  const root = {
    directory: '/p',
    isRoot: true,
    aggregates: [{ directory: '/p/a' }],
    manifest: { scripts: { test: line } },
  };
  const { isWhole, commands } = planScript(root, frameworks);
  expect(isWhole).toBe(true);
  expect(
    Object.values(commands)
      .flatMap((all) => all.flatMap(({ words }) => words))
      .join(' '),
  ).toBe(expected);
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
