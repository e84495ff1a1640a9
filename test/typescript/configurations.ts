import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Files } from '../rig.ts';
import { compilers } from './compilers.ts';

/** A project, as what it has besides the usual files. */
export interface Configuration {
  readonly name: string;
  readonly options?: object;
  /** The other fields of its `tsconfig.json`. */
  readonly config?: object;
  readonly files?: Files;
  /** The arguments of the `tsc` that its `build` script calls. */
  readonly args?: string[];
  /** Whether tsc stops before it compiles, where tsbt reports the same error and writes the output. */
  readonly writesMore?: boolean;
}

/** Sources that pass under the usual options, and whose verdict or output most other options change. */
const sources: Files = {
  'src/index.ts': `// A comment, größer als ASCII.
import { Color, type Shape, Box } from './part';
import legacy from 'legacy';
export const area = (shape: Shape, unused: number) => shape.size ** 2 + Color.Red + legacy.one;
export const first = (all: string[]): string => all[0];
export const copy = { ...new Box(), other: undefined };
export const field = (table: { [key: string]: number }) => table.key;
export const optional: { size?: number } = { size: undefined };
/** @internal */
export function partly(flag: boolean) {
  const idle = 1;
  switch (Number(flag)) { case 0: flag = true; case 1: return 1; }
}
export class Crate extends Box { open() {} }
`,
  'src/part.ts': `export const enum Color { Red = 1 }
export interface Shape { size: number }
export class Box { size = 1; constructor(private name = '') {} open() {} }
`,
  'src/plain.js': 'export const plain = 1;\nplain.missing;\n',
  'node_modules/legacy/package.json': { name: 'legacy', version: '1.0.0', types: 'index.d.ts' },
  'node_modules/legacy/index.d.ts': 'declare const legacy: { one: 1 };\nexport default legacy;\n',
};

const usual = { target: 'es2020', module: 'commonjs', lib: ['es5'], types: [], skipLibCheck: true };
const layout = { rootDir: 'src', outDir: 'dist' };

export function filesOf({ options, config, files, args = [] }: Configuration): Files {
  return {
    'package.json': { name: 'app', version: '1.0.0', scripts: { build: ['tsc', ...args].join(' ') } },
    'tsconfig.json': { compilerOptions: { ...usual, ...layout, ...options }, include: ['src'], ...config },
    ...sources,
    ...files,
  };
}

/** Values for the options that are neither switches nor a choice of names. */
const samples: Record<string, unknown[]> = {
  baseUrl: ['src'],
  charset: ['utf8'],
  customConditions: [['custom']],
  declarationDir: ['types'],
  generateCpuProfile: [],
  generateTrace: [],
  ignoreDeprecations: ['5.0', '6.0', 'never'],
  jsxFactory: ['h', 'not a name'],
  jsxFragmentFactory: ['Fragment'],
  jsxImportSource: ['preact'],
  lib: [[], ['es2015.core', 'es5'], ['es1999']],
  mapRoot: ['maps', '/maps', 'https://example.com/maps'],
  maxNodeModuleJsDepth: [1],
  moduleSuffixes: [['.ios', ''], ['.ios']],
  out: ['all.js'],
  outDir: ['../build/out', 'src'],
  outFile: ['dist/all.js'],
  paths: [{ legacy: ['./src/part.ts'] }, { '*/*': ['nowhere'] }],
  plugins: [[{ name: 'for-editors' }], [{ transform: './absent.js' }]],
  project: ['other'],
  reactNamespace: ['Other'],
  rootDir: ['.', 'other', null],
  rootDirs: [['src', 'generated']],
  sourceRoot: ['sources', '/sources'],
  tsBuildInfoFile: ['state.tsbuildinfo'],
  typeRoots: [['typings']],
  types: [['absent'], ['legacy'], ['*']],
};

const view = {
  'src/view.tsx': 'declare const React: any, h: any, Fragment: any, Other: any;\nexport const view = <><b /></>;\n',
};
const decorated = {
  'src/marked.ts': 'declare const mark: any;\n@mark\nexport class Marked { constructor(size: number) {} }\n',
};

/** What an option needs in order to have any effect. */
function companyOf(name: string): Pick<Configuration, 'options' | 'files'> {
  if (/^(jsx|reactNamespace)/.test(name)) return { options: { jsx: 'react' }, files: view };
  if (/Decorator/.test(name)) return { options: { experimentalDecorators: true }, files: decorated };
  if (/^(mapRoot|sourceRoot|inlineSources)$/.test(name)) return { options: { sourceMap: true } };
  if (/Helpers|downlevel/.test(name)) return { options: { target: 'es2015' } };
  if (/declaration|stripInternal|emitBOM|newLine|removeComments/i.test(name)) return { options: { declaration: true } };
  return {};
}

/** Every value of every option that TypeScript 6 or 7 knows, and one of the wrong type. */
export function optionConfigurations(): Configuration[] {
  const values = new Map<string, unknown[]>();
  const schema = JSON.parse(readFileSync(join(compilers[7], 'schemas/tsconfig.schema.json'), 'utf8'));
  const { anyOf = [schema.definitions.compilerOptions] } = schema.definitions.compilerOptions;
  for (const name of Object.keys(anyOf[0].properties)) values.set(name, samples[name] ?? [true, false]);
  for (const { name, type, isCommandLineOnly } of createRequire(import.meta.url)(compilers[6]).optionDeclarations) {
    const known = type === 'boolean' ? [true, false] : type instanceof Map ? [...type.keys(), 'other'] : samples[name];
    if (!known && !isCommandLineOnly) throw new Error(`There are no samples of ${name}.`);
    values.set(name, isCommandLineOnly ? [true] : known);
  }
  return [...values].flatMap(([name, all]) =>
    all.map((value) => {
      const { options, files } = companyOf(name);
      return { name: `${name}: ${JSON.stringify(value)}`, options: { ...options, [name]: value }, files };
    }),
  );
}

const broken = { 'src/broken.ts': 'export const broken: number = "one";\n' };
const user = { 'src/user.ts': 'export const used: 1 = ambient;\n' };
const ambient = 'declare const ambient: 1;\n';
const referenced = (more: object = {}, source = 'export const base = 1;\n'): Files => ({
  'base/tsconfig.json': { compilerOptions: { ...usual, composite: true, outDir: '../out', ...more } },
  'base/index.ts': source,
});
const references = { references: [{ path: 'base' }] };

/** Ways to select files and find types, and mistakes in a configuration. */
export const layouts: Configuration[] = [
  {
    name: 'types in a subpath of a package',
    options: { types: ['tool/client'], module: 'node16' },
    files: {
      ...user,
      'node_modules/tool/package.json': { name: 'tool', exports: { './client': { types: './types/client.d.ts' } } },
      'node_modules/tool/types/client.d.ts': ambient,
    },
  },
  { name: 'types by a path', options: { types: ['./typings/a'] }, files: { ...user, 'typings/a.d.ts': ambient } },
  {
    name: 'types in a root of its own, and beside it',
    options: { types: ['a', 'legacy'], typeRoots: ['typings'] },
    files: { ...user, 'typings/a/index.d.ts': ambient },
  },
  {
    name: 'types that nothing names',
    options: { types: null },
    files: { ...user, 'node_modules/@types/a/index.d.ts': ambient },
  },
  {
    name: 'a library that a package replaces',
    options: { lib: ['es5', 'scripthost'], libReplacement: true },
    files: { ...user, 'node_modules/@typescript/lib-scripthost/index.d.ts': ambient },
  },
  { name: 'a file that is named and missing', config: { files: ['src/index.ts', 'src/gone.ts'] } },
  { name: 'only a missing file', config: { files: ['gone.ts'], include: undefined } },
  { name: 'a named file of no known kind', config: { files: ['src/notes.txt'] }, files: { 'src/notes.txt': '' } },
  { name: 'a named file of JavaScript', config: { files: ['src/plain.js'] } },
  { name: 'no files', config: { files: [], include: undefined } },
  { name: 'a pattern that matches nothing', config: { include: ['scr'] } },
  { name: 'a pattern that ends in **', config: { include: ['src', 'lib/**'] } },
  { name: 'a pattern with .. after **', config: { exclude: ['src/**/../a'] } },
  { name: 'a misspelt field', config: { excludes: ['src/part.ts'] } },
  { name: 'an option outside compilerOptions', config: { strict: true, compilerOptions: undefined } },
  { name: 'a field of the wrong type', config: { compileOnSave: 'yes', typeAcquisition: { other: 1 } } },
  { name: 'an option of the wrong type', options: { strict: 'yes', lib: 'es5' } },
  { name: 'an option in the wrong case', options: { noemit: true } },
  { name: 'a content mapper', config: { contentMappers: [{ package: 'absent', extensions: ['.x'] }] } },
  {
    name: 'a base with a mistake, and ${configDir}',
    config: { extends: './configs/base.json' },
    files: {
      'configs/base.json': {
        compilerOptions: { strickt: true, declaration: true, declarationDir: '${configDir}/types' },
      },
    },
  },
  {
    name: 'paths from a base',
    config: { extends: './configs/base.json' },
    files: {
      'configs/base.json': { compilerOptions: { paths: { '@/*': ['../src/*'] } } },
      'src/user.ts': "export { Box } from '@/part';\n",
    },
  },
  {
    name: 'JSON by a pattern and by an import',
    options: { resolveJsonModule: true },
    config: { include: ['src', 'src/*.json'] },
    files: { 'src/a.json': '[1]', 'src/b/c.json': '{}', 'src/user.ts': "export import c = require('./b/c.json');\n" },
  },
  {
    name: 'JSON by a pattern alone',
    options: { module: 'esnext' },
    config: { include: ['src', 'src/*.json'] },
    files: { 'src/a.json': '[1]' },
  },
  { name: 'an output over an input', options: { allowJs: true, outDir: null } },
  {
    name: 'two sources for one output',
    options: { jsx: 'react' },
    config: { files: ['src/part.tsx', 'src/part.ts'] },
    files: { 'src/part.tsx': 'export {};' },
  },
  {
    name: 'a composite that leaves out an import',
    options: { composite: true },
    config: { include: ['src/index.ts'] },
  },
  { name: 'an error', options: { declaration: true }, files: broken },
  { name: 'an error under noEmitOnError', options: { noEmitOnError: true }, files: broken },
  { name: 'an error under noCheck', options: { noCheck: true, declaration: true }, files: broken },
  { name: 'a syntax error', files: { ...broken, 'src/garbled.ts': 'const = ;\n' } },
  {
    name: 'an error in declarations',
    options: { declaration: true },
    files: { 'src/a.ts': 'export const A = class { private a = 1; };\n' },
  },
  {
    name: 'an error in declarations that are not written',
    options: { declaration: true, noEmit: true },
    files: { 'src/a.ts': 'export const A = class { private a = 1; };\n' },
  },
  {
    name: 'an error in a library',
    options: { skipLibCheck: false },
    files: { 'src/a.d.ts': 'declare const a: Absent;\n' },
  },
  {
    name: 'a global type that is missing',
    options: { target: 'es2015' },
    files: { 'src/a.ts': 'export async function* a() {}\n' },
  },
  { name: 'the file names of jsxDEV', options: { jsx: 'react-jsxdev' }, files: view },
  {
    name: 'both formats',
    options: { module: 'node16', declaration: true },
    files: { 'src/a.mts': 'export const a = 1;\n', 'src/b.cts': 'export const b = 1;\n' },
  },
  {
    name: 'a source with a byte-order mark',
    options: { sourceMap: true, inlineSources: true },
    files: { 'src/a.ts': '\uFEFFexport const a = 1;\r\n' },
  },
  { name: 'flags', args: ['--outDir', 'lib', '--declaration', '--lib', 'es5,es2015.core'] },
  {
    name: 'flags that contradict the options',
    options: { declaration: true, emitDeclarationOnly: true },
    args: ['--noEmit'],
  },
  { name: 'a flag with a wrong value', args: ['--target', 'es1999'], writesMore: true },
  {
    name: 'a reference that is not built',
    config: references,
    files: { ...referenced(), 'src/a.ts': "export * from '../base';\n" },
  },
  { name: 'a reference that is not composite', config: references, files: referenced({ composite: false }) },
  {
    name: 'a reference to be prepended',
    config: { references: [{ path: 'base', prepend: true }] },
    files: referenced(),
  },
  {
    name: '-b',
    args: ['-b'],
    config: references,
    files: { ...referenced(), 'src/a.ts': "export * from '../base';\n" },
  },
  { name: '-b with an error', args: ['-b'], files: broken },
  {
    name: '-b with an error in a reference',
    args: ['-b'],
    config: references,
    files: referenced({}, broken['src/broken.ts']),
  },
  {
    name: '-b with a mistake in a solution',
    args: ['-b'],
    options: { strickt: true },
    config: { ...references, files: [], include: undefined },
    files: referenced(),
  },
  {
    name: '-b with a solution',
    args: ['-b'],
    config: { ...references, files: [], include: undefined },
    files: referenced(),
  },
];
