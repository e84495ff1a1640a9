import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { updateCopy } from '../../plugins/cross/cell/copy.ts';
import { changeFormat } from '../../plugins/cross/cell/format.ts';
import { enter } from '../../plugins/cross/cell/stay.ts';
import { rig } from '../rig.ts';

test('the tests stay in a copy until the last command has left it', () => {
  const files = rig({ 'a.test.ts': '' });
  const copy = 'target/.cross/other/build';
  const createTargetFolder = (path: string) => {
    mkdirSync(files.path(`target/${path}`), { recursive: true });
    return files.path(`target/${path}`);
  };
  const [first, second] = [1, 2].map(() => enter({ build: { createTargetFolder } } as never, files.path(copy)));
  // No process has this id.
  files.write({ 'target/.cross/.commands/other/2147483646-killed': '' });
  updateCopy(files.path(copy), new Map([['a.test.ts', { file: files.path('a.test.ts') }]]));
  first!();
  expect(files.exists(`${copy}/a.test.ts`)).toBe(true);
  second!();
  expect([files.exists(`${copy}/a.test.ts`), files.exists('a.test.ts')]).toEqual([false, true]);
});

test.each([
  ['4.9.5', {}],
  ['5.0.4', { verbatimModuleSyntax: false }],
])('the other format gives TypeScript %s only options that it knows', (version, more) => {
  const files = rig({ 'tsconfig.json': {} });
  const plan = new Map([['tsconfig.json', { file: files.path('tsconfig.json') }]]);
  const project = { directory: files.root, manifest: {} };
  const compilations = [{ tsconfig: files.path('tsconfig.json'), compiler: { version } }];
  changeFormat(plan, { build: { root: files.root } } as never, { project, format: 'cjs', compilations } as never);
  expect(JSON.parse(Object(plan.get('tsconfig.json')).text).compilerOptions).toEqual({
    module: 'nodenext',
    moduleResolution: 'nodenext',
    ...more,
  });
});
