import { expect, test } from 'vitest';
import { variablesIn } from '../../plugins/test/evidence.ts';
import { selectFiles } from '../../plugins/test/patterns.ts';

const base = { root: '/r', project: '/r/packages/app', cwd: '/r/packages/app/test' };
const names = ['src/[id].spec.tsx', 'test/a.test.ts', 'test/data.test.ts', 'test/slow/db.test.ts'];
const [id, a, data, db] = names;

test.each([
  [[], names],
  [['DATA'], [data]],
  [['a.test.ts'], [a]],
  [['[id]'], [id]],
  [['*.spec.*'], [id]],
  [['d*'], [data, db]],
  [['*db'], [db]],
  [['test/*'], [a, data, db]],
  [
    ['test/**/*.test.ts', '-slow'],
    [a, data],
  ],
  [['-test/'], [id]],
  [['packages/app/src'], [id]],
  [['../src'], [id]],
  [['/r/packages/app/test/slow/db.test.ts'], [db]],
  [['test\\slow'], [db]],
  // The folders above a project are no part of its tests' names.
  [['app'], []],
])('the patterns %j', (patterns, expected) => {
  const files = names.map((name) => `${base.project}/${name}`);
  expect(selectFiles(files, patterns, base).selected).toEqual(expected.map((name) => `${base.project}/${name}`));
});

test.each([
  ['process.env.A + process.env?.b + process.env["C"] + import.meta.env.VITE_D + OTHER', ['A', 'b', 'C', 'VITE_D']],
  ['const { port, HOST } = process.env;', ['port', 'HOST']],
  ['schema({ DATABASE_URL: text }).parse(process.env)', ['DATABASE_URL']],
  ["const name = 'TOKEN'; process.env[name]", ['TOKEN']],
])('the variables in %s', (code, expected) => {
  expect(variablesIn(code)).toEqual(expect.arrayContaining(expected));
  expect(variablesIn(code)).not.toContain('OTHER');
});
