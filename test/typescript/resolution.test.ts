// A file that appears where the compiler would now find it, by whatever route, is noticed.
// RUNS=100 tries every route with TypeScript 5.9 too.
import { afterAll, expect, test } from 'vitest';
import { rig, type Files } from '../rig.ts';
import { install, tsc, type Version } from './compilers.ts';
import { restart, tsbt } from './resident-build.ts';

afterAll(restart);

const [right, wrong] = ['number', 'string'].map((type) => `export declare const value: ${type};\n`);
const [rightGlobal, wrongGlobal] = ['number', 'string'].map((type) => `declare const value: ${type};\n`);
const check = 'export const checked: number = value;\n';
const from = (specifier: string): Files => ({ 'src/a.ts': `import { value } from '${specifier}';\n${check}` });
const installed = { ...from('lib'), '../node_modules/lib/index.d.ts': right };
const runtime = (type: string) => `export namespace JSX { interface IntrinsicElements { b: { size: ${type} } } }\n`;

/** The options, the files with which a project passes, and those that are added to break it. */
const routes: [name: string, options: object, before: Files, added: Files, only?: Version][] = [
  [
    'an earlier entry of paths',
    { paths: { '@/*': ['./one/*', './two/*'] } },
    { ...from('@/b'), 'two/b.ts': right },
    { 'one/b.ts': wrong },
  ],
  ['paths before a package', { paths: { '*': ['./own/*'] } }, installed, { 'own/lib/index.d.ts': wrong }],
  ['baseUrl before a package', { baseUrl: 'own' }, installed, { 'own/lib.ts': wrong }, '5.9'],
  [
    'the classic search',
    { module: 'es2020', moduleResolution: null },
    { ...from('b'), 'b.ts': right },
    { 'src/b.d.ts': wrong },
    '5.9',
  ],
  ['a source before declarations', {}, { ...from('./b.js'), 'src/b.d.ts': right }, { 'src/b.tsx': wrong }],
  ['a file before a folder', {}, { ...from('./b'), 'src/b/index.ts': right }, { 'src/b.d.ts': wrong }],
  ['JavaScript before a folder', {}, { ...from('./b'), 'src/b/index.ts': right }, { 'src/b.js': '' }],
  [
    "a folder's manifest",
    {},
    { ...from('./b'), 'src/b/index.ts': right, 'src/b/c.d.ts': wrong },
    { 'src/b/package.json': { types: 'c.d.ts' } },
  ],
  ['rootDirs', { rootDirs: ['src', 'one', 'two'] }, { ...from('./b'), 'two/b.ts': right }, { 'one/b.ts': wrong }],
  [
    'moduleSuffixes',
    { moduleSuffixes: ['.ios', ''] },
    { ...from('./b'), 'src/b.ts': right },
    { 'src/b.ios.ts': wrong },
  ],
  ['a nearer package', {}, installed, { 'node_modules/lib/index.d.ts': wrong }],
  ['nearer types', {}, installed, { 'node_modules/@types/lib/index.d.ts': wrong }],
  ['a package among the sources', {}, installed, { 'src/node_modules/lib/index.d.ts': wrong }],
  ['a package that is one file', {}, installed, { 'node_modules/lib.d.ts': wrong }],
  [
    'a package before its types',
    {},
    { ...from('lib'), 'node_modules/@types/lib/index.d.ts': right, 'node_modules/lib/index.js': '' },
    { 'node_modules/lib/index.d.ts': wrong },
  ],
  [
    'an earlier condition of exports',
    { customConditions: ['source'] },
    {
      ...from('lib/b'),
      'node_modules/lib/package.json': { exports: { './*': { source: './src/*.ts', types: './*.d.ts' } } },
      'node_modules/lib/b.d.ts': right,
    },
    { 'node_modules/lib/src/b.ts': wrong },
  ],
  [
    'typesVersions',
    {},
    {
      ...from('lib/b'),
      'node_modules/lib/package.json': { typesVersions: { '*': { '*': ['new/*', 'old/*'] } } },
      'node_modules/lib/old/b.d.ts': right,
    },
    { 'node_modules/lib/new/b.d.ts': wrong },
  ],
  [
    'imports',
    {},
    { ...from('#b'), 'package.json': { imports: { '#b': ['./one.js', './two.js'] } }, 'two.ts': right },
    { 'one.ts': wrong },
  ],
  [
    "the package's own name",
    {},
    { ...from('app/b'), 'package.json': { name: 'app', exports: { './b': './b.js' } }, 'b.d.ts': right },
    { 'b.ts': wrong },
  ],
  [
    'an entry of types',
    { types: ['lib'] },
    { 'src/a.ts': check, 'node_modules/lib/index.d.ts': rightGlobal },
    { 'node_modules/@types/lib/index.d.ts': wrongGlobal },
  ],
  [
    'an earlier type root',
    { types: ['lib'], typeRoots: ['one', 'two'] },
    { 'src/a.ts': check, 'two/lib/index.d.ts': rightGlobal },
    { 'one/lib/index.d.ts': wrongGlobal },
  ],
  [
    'a reference to types',
    {},
    { 'src/a.ts': `/// <reference types="lib" />\n${check}`, '../node_modules/lib/index.d.ts': rightGlobal },
    { 'node_modules/lib/index.d.ts': wrongGlobal },
  ],
  [
    'types above the build',
    { types: ['*'] },
    { 'src/a.ts': 'export {};' },
    { '../node_modules/@types/lib/index.d.ts': 'declare const = ;' },
  ],
  [
    'a replaced library',
    { lib: ['es5', 'scripthost'] },
    { 'src/a.ts': 'WScript;' },
    { 'node_modules/@typescript/lib-scripthost/index.d.ts': '' },
    '5.9',
  ],
  [
    'the runtime of JSX',
    { jsx: 'react-jsx', jsxImportSource: 'lib' },
    {
      'src/a.ts': "import './b';",
      'src/b.tsx': 'export default <b size={1} />;',
      '../node_modules/lib/jsx-runtime.d.ts': runtime('number'),
    },
    { 'node_modules/lib/jsx-runtime.d.ts': runtime('string') },
  ],
  [
    "an installed package's import",
    {},
    {
      ...from('lib'),
      'node_modules/lib/index.d.ts': "export { value } from 'peer';",
      'node_modules/peer/index.js': '',
    },
    { 'node_modules/@types/peer/index.d.ts': wrong },
  ],
];

const chosen = routes.flatMap(([name, options, before, added, only]) => {
  const versions: Version[] = only ? [only] : process.env.RUNS && !/above/.test(name) ? ['7', '5.9'] : ['7'];
  return versions.map((version) => ({ name, version, options, before, added }));
});

test.each(chosen)('$name, with TypeScript $version', async ({ version, options, before, added }) => {
  const usual = { module: 'preserve', moduleResolution: 'bundler', jsx: 'preserve', lib: ['es5'], types: [] };
  const compilerOptions = { ...usual, strict: true, skipLibCheck: true, noEmit: true, ...options };
  // Only one file is listed, so that nothing is noticed merely as a new source.
  const build = rig({ 'package.json': {}, 'tsconfig.json': { compilerOptions, files: ['src/a.ts'] }, ...before });
  install(build, version);
  const first = await tsbt(build, 'compile');
  expect(first.code, first.output).toBe(0);
  build.write(added);
  expect(tsc(version, build.root, []).failed).toBe(true);
  expect((await tsbt(build, 'compile')).code).toBe(1);
});

test('JavaScript that has no types is missed when it goes', async () => {
  const compilerOptions = { lib: ['es5'], types: [], strict: false, noEmit: true };
  const build = rig({ 'tsconfig.json': { compilerOptions, files: ['src/a.ts'] }, ...from('./b.js'), 'src/b.js': '' });
  expect((await tsbt(build, 'compile')).code).toBe(0);
  build.remove('src/b.js');
  expect((await tsbt(build, 'compile')).output).toContain('TS2307');
});
