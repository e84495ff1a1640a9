import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { entryPointsOf } from '../../plugins/doc/entry-points.ts';
import { repository, rig, type Rig } from '../rig.ts';

/** Gives the build a TypeDoc with a TypeScript 6 of its own, so that none is fetched. The build compiles with 7. */
function installTypeDoc(build: Rig) {
  cpSync(join(repository, 'node_modules/typedoc'), build.path('node_modules/typedoc'), { recursive: true });
  build.link('typedoc/node_modules/typescript', 'typescript-6');
  for (const name of Object.keys(JSON.parse(build.read('node_modules/typedoc/package.json')).dependencies)) {
    if (!build.exists(`node_modules/typedoc/node_modules/${name}`)) build.link(name);
  }
}

test('documents each project, links them, and runs again only where something changed', async () => {
  const build = rig({
    'package.json': { name: 'shop', private: true, workspaces: ['money', 'prices', 'app'] },
    'tsbt.config.json': { settings: { apiMappings: { days: 'https://example.org/days' } } },
    'node_modules/days/package.json': { name: 'days', version: '1.0.0' },
    'node_modules/days/index.d.ts': 'export interface Day { index: number }',
    'money/package.json': { name: 'money', version: '1.0.0', type: 'module', exports: './dist/index.js' },
    'money/src/index.ts': '/** Whole cents. */\nexport interface Money { cents: number }',
    'app/package.json': { name: 'app', type: 'module', exports: './dist/api.js', dependencies: { prices: '1.0.0' } },
    'prices/package.json': {
      name: 'prices',
      version: '1.0.0',
      type: 'module',
      exports: './dist/index.js',
      dependencies: { money: '1.0.0' },
    },
    'prices/src/index.ts': "export type { Money } from 'money';",
    'app/tsconfig.json': {
      // Only TypeScript 7 knows the last.
      compilerOptions: { module: 'nodenext', rootDir: 'src', outDir: 'dist', lib: ['es5'], checkers: 2 },
      typedocOptions: { readme: 'intro.md' },
    },
    'app/intro.md': 'Start here.',
    'app/tsdoc.json': {
      $schema: 'https://developer.microsoft.com/en-us/json-schemas/tsdoc/v0/tsdoc.schema.json',
      tagDefinitions: [{ tagName: '@audited', syntaxKind: 'block' }],
    },
    'app/typedoc.json': { name: 'The till' },
    'app/src/api.ts':
      "import type { Money } from 'prices';\nimport type { Day } from 'days';\n/** Pays.\n@audited Yearly. */\nexport function pay(sum: Money, on: Day) {}",
    'app/src/internal.ts': 'export function hidden() {}',
  });
  installTypeDoc(build);
  const statuses = async () => {
    const { status, code, stderr } = await build.summarize(['--offline', 'packageDoc']);
    expect(code, stderr).toBe(0);
    expect(stderr).not.toContain('warning');
    return [status['money/Compile/doc'], status['app/Compile/doc']];
  };

  expect(await statuses()).toEqual(['ran', 'ran']);
  expect(build.read('target/money/api/interfaces/Money.html')).toContain('Whole cents.');
  const page = build.read('target/app/api/functions/pay.html');
  expect(page).toContain('The till');
  expect(page).toContain('href="../../../money/api/interfaces/Money.html"');
  expect(page).toContain('href="https://example.org/days"');
  expect(build.exists('target/app/api/functions/hidden.html')).toBe(false);

  expect(build.read('target/app/api/index.html')).toContain('Start here.');
  const archive = execFileSync('tar', ['tzf', build.path('target/money/money-1.0.0-docs.tgz')], { encoding: 'utf8' });
  expect(archive).toContain('package/interfaces/Money.html');

  build.write({ 'app/src/api.ts': 'export function refund() {}' });
  expect(await statuses()).toEqual(['fresh', 'ran']);
  expect(build.exists('target/app/api/functions/refund.html')).toBe(true);
  expect(build.exists('target/app/api/functions/pay.html')).toBe(false);
});

test.each([
  [
    { exports: { '.': { types: './dist/esm/index.d.ts' }, './tools': './dist/tools/index.cjs' } },
    ['index', 'tools/index'],
  ],
  [{ main: 'lib/extra' }, ['extra']],
  [{ exports: './src/extra.ts' }, ['extra']],
  [{ main: 'bundle.js' }, ['index']],
  [{ exports: { './*': './dist/*.js' } }, ['tools/index', 'index', 'extra']],
])('finds the sources behind %j', (manifest, expected) => {
  const path = (stem: string) => `/app/src/${stem}.ts`;
  const sources = ['tools/index', 'index', 'extra', 'globals.d'].map(path);
  expect(entryPointsOf({ directory: '/app', manifest }, sources)).toEqual(expected.map(path));
});
