import { expect, test } from 'vitest';
import { isRunnerCall } from '../../plugins/node-test/command.ts';
import { bin, rig } from '../rig.ts';
import { node22, withNode } from './tools.ts';

/** It notes that it ran, and names no runner. */
const noting = (name: string) =>
  `process.getBuiltinModule('fs').appendFileSync('../ran', ${JSON.stringify(`${name}\n`)});`;

const names = ['a.test.js', 'b.spec.js', 'c.test.ts', '.hidden/d.test.js', 'test/[e].cjs', 'node_modules/x/f.test.js'];

test.each([
  [process.execPath, '--test'],
  [process.execPath, '--test test'],
  [node22, '--experimental-strip-types --test'],
  [node22, "--test '**/*.spec.js' gone.js"],
  [node22, '--test c.test.ts'],
])('the files that run, and the verdict, are those of %s %s', async (node, args) => {
  const build = rig({
    'package.json': { name: 'p', scripts: { test: `node ${args}` } },
    ...Object.fromEntries(
      names.map((name) => [name, noting(name) + (name.endsWith('.ts') ? 'let typed: number;' : '')]),
    ),
  });
  const outcomeOf = async (words: string[]) => {
    build.write({ '../ran': '' });
    const { code } = await build.spawn(node, words, { env: withNode(node), input: '' }).ended;
    return { code, ran: build.read('../ran').split('\n').sort() };
  };
  const real = await outcomeOf(args.replaceAll("'", '').split(' '));
  expect(await outcomeOf([bin, 'testOnly'])).toEqual(real);
});

test('only a command line of which every word is understood is taken over', () => {
  const isTaken = (line: string, env = {}) => isRunnerCall({ directory: '/', env, words: line.split(' ') });
  const taken = [
    'node --test',
    'node --import tsx --test --test-reporter spec test/a.ts',
    'node --experimental-strip-types --no-warnings --test --test-timeout=500 -- test',
  ];
  const left = [
    'node run.js --test',
    'node --test a.js --test-name-pattern=adds',
    'node --test --test-reporter=./strict.js',
    'node --test --test-reporter=spec --test-reporter=tap',
    'node --test --test-reporter=tap --test-reporter-destination=log',
    'node --test --test-global-setup setup.js',
    'node --test --experimental-test-coverage',
    'node --title tests --test',
    'node --tsconfig=tsconfig.json --test',
    'tsx --test',
  ];
  expect([...taken, ...left].filter((line) => isTaken(line))).toEqual(taken);
  expect(isTaken('node --test', { NODE_OPTIONS: '--test-reporter=./strict.js' })).toBe(false);
});
