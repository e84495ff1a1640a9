import { expect, test } from 'vitest';
import { rig, type Files } from '../rig.ts';
import { ask, selected, startBranch } from './git.ts';

const manifest = (fields: object = {}): Files => ({
  'package.json': { name: 'root', workspaces: ['libs/*'], ...fields },
});
const vitest = (config: string, before = ''): Files => ({ 'vitest.config.ts': `${before}\nexport default ${config};` });
const app = (code: string): Files => ({ 'libs/app/main.js': code });

/** A workspace in which only `libs/kit/src/value.js` has changed, and no manifest says that anything uses it. */
function changed(files: Files) {
  const build = rig({
    ...manifest(),
    ...Object.fromEntries(['kit', 'app', 'other'].map((name) => [`libs/${name}/package.json`, { name }])),
    'libs/kit/src/value.js': '',
    ...files,
  });
  startBranch(build);
  build.write({ 'libs/kit/src/value.js': '// edited' });
  return build;
}

test.each<[string, Files]>([
  ['a path after a token', { 'jest.config.json': { setupFiles: ['<rootDir>/libs/kit/src/value.js'] } }],
  ['a path from another root', { 'jest.config.json': { rootDir: 'libs', setupFiles: ['<rootDir>/kit/src/value'] } }],
  ['a field of the manifest', manifest({ jest: { testEnvironment: 'kit' } })],
  ['a folder of modules', { 'jest.config.json': { modulePaths: ['libs'] } }],
  ['a path in pieces', vitest("{ test: { setupFiles: [path.join(here, 'libs', 'kit', file)] } }")],
  ['a path in a variable', vitest('{ test: { setupFiles: [`${dir}/x.js`] } }', "const dir: string = 'libs/kit';")],
  ['a search for files', vitest("{ test: { setupFiles: globSync('**/value.js') } }")],
  ['an option that nobody knows', vitest("{ test: { fixtures: './libs/kit' } }")],
  ["a plugin's option", vitest("{ plugins: [inject({ dir: './libs/kit' })] }")],
  [
    'aliases that are computed',
    vitest('{ resolve: { alias: Object.fromEntries(all.map((n) => [n, `./libs/${n}`])) } }'),
  ],
  ['an alias of relative paths', { 'jest.config.json': { moduleNameMapper: { '\\.css$': '<rootDir>/libs/kit/src' } } }],
  [
    'an alias of an installed package',
    { ...vitest("{ resolve: { alias: { react: './libs/kit' } } }"), 'node_modules/react/package.json': {} },
  ],
  [
    'a file that the configuration imports',
    {
      ...vitest('base', "import base from './tools/base.js';"),
      'tools/base.ts': "export default { setup: at('libs', 'kit') };",
    },
  ],
  ['a file that is neither code nor JSON', { '.mocharc.yml': 'require: libs/kit/src/value' }],
  ['a configuration between the root and the members', { 'libs/.babelrc': { plugins: ['./kit/src/value.js'] } }],
  [
    "an option of the root's script",
    manifest({ scripts: { test: 'npm run unit', unit: 'node -r ./libs/kit --test' } }),
  ],
  ["a variable of the root's script", manifest({ scripts: { build: 'NODE_PATH=libs/kit/src turbo build' } })],
  [
    'a configuration that a script names',
    {
      ...manifest({ scripts: { test: 'jest -c tools/unit.json' } }),
      'tools/unit.json': { setupFiles: ['../libs/kit'] },
    },
  ],
])('a change reaches all through %s', async (_, files) => {
  expect(await selected(changed(files), ['--affected'])).toBe('app kit other root');
});

test.each<[string, Files]>([
  [
    'an alias',
    { ...vitest("{ resolve: { alias: { '~kit': at('./libs/kit/src') } } }"), ...app("load('~kit/value.js');") },
  ],
  [
    'an alias of the root',
    { ...vitest("{ resolve: { alias: { '@': __dirname } } }"), ...app("import '@/libs/kit/x';") },
  ],
  [
    'an alias with a pattern',
    {
      ...vitest("{ resolve: { alias: [{ find: /^#(\\w+)/, replacement: here + '/libs/$1/src' }] } }"),
      ...app("import '#kit/value.js';"),
      'libs/other/main.js': "import '#other/x.js';",
    },
  ],
  [
    'a mapper',
    {
      'jest.config.json': { moduleNameMapper: { '^@shop/(.*)$': '<rootDir>/libs/$1/src' } },
      ...app("jest.requireActual('@shop/kit');"),
    },
  ],
  ['its imports', { 'libs/app/package.json': { name: 'app', imports: { '#value': 'kit/src/value.js' } } }],
  ['its configuration', { 'libs/app/jest.config.json': { setupFiles: ['kit/src/value.js'] } }],
  [
    'a preset, whose paths start from its user',
    {
      'libs/app/jest.config.json': { preset: '../../tools/preset.js' },
      'tools/preset.js': "module.exports = { setupFiles: ['<rootDir>/../kit/src/value.js'] };",
    },
  ],
  [
    'its script',
    { 'libs/app/package.json': { name: 'app', scripts: { test: 'node $PROJECT_CWD/libs/kit/src/value.js' } } },
  ],
  [
    'the files that its imported configuration chooses',
    {
      'libs/app/vitest.config.js': "export * from '../../base.js';",
      'base.js': "export const test = { include: ['libs/kit/**'] };",
    },
  ],
  ['a path after a variable', app('read(`${top}/libs/kit/src/value.js`);')],
  ['a path in pieces', app("read(join(top, 'libs', 'kit'));")],
  [
    'a mock of a package',
    { ...manifest({ scripts: { test: 'jest' } }), 'libs/kit/__mocks__/axios.js': '', ...app("require('axios');") },
  ],
])('a change reaches only the project that uses it through %s', async (_, files) => {
  expect(await selected(changed(files), ['--affected'])).toBe('app kit root');
});

test('the usual configurations at a root reach nobody, and one line names the projects that are left out', async () => {
  const build = changed({
    ...manifest({
      scripts: {
        test: 'tsc -b tsconfig.all.json && vitest run --dir libs',
        lint: 'prettier --check libs',
        release: 'node tools/release.js',
      },
      'lint-staged': { '*.ts': 'eslint libs' },
    }),
    ...vitest(
      `defineConfig({
        root: fileURLToPath(new URL('.', import.meta.url)),
        resolve: { alias: { kit: resolve(__dirname, 'libs/kit/src') } },
        test: { mode: 'test', projects: ['libs/*', { test: { name: 'kit' } }], coverage: { include: ['libs/*/src'] } },
      })`,
      "import { defineConfig } from 'vitest/config';",
    ),
    'vitest.workspace.json': ['libs/*'],
    'eslint.config.js': "export default [globalIgnores(['libs/*/dist']), { files: ['libs/kit/**/*.ts'] }];",
    'commitlint.config.js': "export default { rules: { 'scope-enum': [2, 'always', ['kit', 'app']] } };",
    'tsconfig.all.json': { files: [], references: [{ path: './libs/kit' }] },
    'libs/other/package.json': { name: 'other', scripts: { format: 'prettier --ignore-path ../../.prettierignore' } },
    '.prettierignore': 'libs/kit/CHANGELOG.md',
    'tools/release.js': "readdirSync('libs');",
    'test/all.js': "import 'kit';",
  });
  const { stderr } = await ask(build, ['--affected', 'projects']);
  expect(stderr).toContain(
    '2 of 4 projects are affected since main: libs/kit/src/value.js changed. Left out: app and other.',
  );
});
