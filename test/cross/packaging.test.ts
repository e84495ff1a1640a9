import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { extract } from 'tar';
import { expect, test } from 'vitest';
import { dualManifest, folderManifest } from '../../plugins/cross/dual/manifest.ts';
import { isDual } from '../../plugins/cross/dual/conditions.ts';
import { withPlainImports } from '../../plugins/cross/dual/own-imports.ts';
import { repository, rig, type Rig } from '../rig.ts';

const tsconfig = (module: string) => ({
  compilerOptions: { module, lib: ['es2022'], types: [], declaration: true, rootDir: 'src', outDir: 'dist' },
  include: ['src'],
});
const settings = { crossModuleFormats: ['esm', 'cjs'] };
const node = (build: Rig, args: string[], cwd = '.') => build.spawn(process.execPath, args, { cwd, input: '' }).ended;

test('+package gives each member one tarball that passes the checkers, and loads both ways', async () => {
  const common = { version: '1.0.0', files: ['dist'] };
  const build = rig({
    'package.json': { private: true, workspaces: ['packages/*'], tsbt: { settings } },
    // ES modules as a bundler's user writes them, with subpaths and an import of its own.
    'packages/base/package.json': {
      ...common,
      name: 'base',
      files: ['dist', 'data'],
      type: 'module',
      imports: { '#format': './dist/format.js' },
      exports: {
        '.': { types: './dist/index.d.ts', import: './dist/index.js' },
        './parts/*': './dist/parts/*.js',
        './data.json': './data/all.json',
        './package.json': './package.json',
      },
    },
    'packages/base/tsconfig.json': {
      ...tsconfig('esnext'),
      compilerOptions: { ...tsconfig('esnext').compilerOptions, verbatimModuleSyntax: true },
    },
    'packages/base/src/index.ts':
      "export { format } from '#format';\nexport default function one() {\n  return 1;\n}\n",
    'packages/base/data/all.json': {},
    'packages/base/src/parts/two.ts': 'export const two = 2;\n',
    'packages/base/src-moduleFormat-esm/format.ts': "export const format = 'esm';\n",
    'packages/base/src-moduleFormat-cjs/format.ts': "export const format = 'cjs';\n",
    // CommonJS with only a `main`.
    'packages/top/package.json': { ...common, name: 'top', main: 'dist/index', dependencies: { base: '^1.0.0' } },
    'packages/top/tsconfig.json': tsconfig('nodenext'),
    'packages/top/src/index.ts': [
      "import one, { format } from 'base';",
      "import { two } from 'base/parts/two';",
      'export const said = `${format} ${one() + two}`;',
      'export const seen = { format } as const;',
    ].join('\n'),
  });
  mkdirSync(build.path('node_modules'));
  for (const name of ['base', 'top']) symlinkSync(`../packages/${name}`, build.path(`node_modules/${name}`));
  await build.ok(['+package']);

  const tarballs = ['base', 'top'].map((name) => {
    const [file, cwd] = [
      build.path(`target/${name}/${name}-1.0.0.tgz`),
      join(build.outside, 'user/node_modules', name),
    ];
    mkdirSync(cwd, { recursive: true });
    extract({ file, cwd, strip: 1, sync: true });
    return file;
  });
  const tool = (path: string) => join(repository, 'test/tools/node_modules', path);
  const checks = tarballs.flatMap((file) => [
    node(build, [tool('.bin/publint'), 'run', file, '--strict']),
    node(build, [tool('.bin/attw'), file, '--no-definitely-typed']),
  ]);
  for (const { code, stdout, stderr } of await Promise.all(checks)) expect(code, stdout + stderr).toBe(0);
  const script = "import('top').then(({ said }) => console.log(said, require('top').said))";
  const loaded = await node(build, ['--no-experimental-require-module', '-e', script], '../user');
  expect(loaded.stdout, loaded.stderr).toBe('esm 3 cjs 3\n');

  // The default output is as a plain compile leaves it, and a plain package has one format.
  expect(build.read('packages/base/dist/format.js')).toContain("export const format = 'esm'");
  expect((await build.summarize(['+package'])).status['top/packageBin']).toBe('fresh');
  expect(JSON.parse(build.read('../summary.json')).tasks).toContainEqual(
    expect.objectContaining({ key: 'base/Compile/compile', combination: { moduleFormat: 'cjs' }, status: 'fresh' }),
  );
  expect(await build.ok(['print', 'base/Compile/packageBin/packageManifest'])).not.toContain('dist-cjs');
});

test("a script's own tsc writes the other format", async () => {
  const build = rig({
    'package.json': {
      name: 'scripted',
      version: '1.0.0',
      type: 'module',
      main: 'dist/index.js',
      scripts: { build: 'tsc && node -e 0' },
      tsbt: { settings },
    },
    'tsconfig.json': `// For a bundler.\n${JSON.stringify(tsconfig('esnext'))}`,
    'src/index.ts': 'export const one = 1;\n',
  });
  build.link('typescript');
  mkdirSync(build.path('node_modules/.bin'));
  symlinkSync('../typescript/bin/tsc', build.path('node_modules/.bin/tsc'));
  await build.ok(['+package']);
  expect(build.read('target/.cross/moduleFormat-cjs/build/dist/index.js')).toContain('exports.one = 1');
  expect(build.read('dist/index.js')).toContain('export const one = 1');
});

test('a # import is written out unless its target depends on where it runs', () => {
  const imports = {
    '#lib/*': './dist/lib/*.js',
    '#dep': 'dep',
    '#io': { browser: './dist/web.js', default: './dist/io.js' },
  };
  const rewrite = (text: string) =>
    withPlainImports(text, 'dist-cjs/a/b.js', imports, (path) => path.replace('dist', 'dist-cjs'));
  expect(rewrite('require("#lib/x"); import(\'#dep\'); "#dep";')).toEqual({
    text: 'require("../lib/x.js"); import(\'dep\'); "#dep";',
    needsImports: false,
  });
  expect(rewrite('require("#io")')).toEqual({ text: 'require("#io")', needsImports: true });
});

test('output in the wrong format makes no broken package', async () => {
  const build = rig({
    'package.json': {
      name: 'stubborn',
      version: '1.0.0',
      type: 'module',
      exports: './dist/index.js',
      scripts: { build: 'node build.cjs' },
      tsbt: { settings },
    },
    'build.cjs':
      "fs = require('fs'); fs.mkdirSync('dist', { recursive: true }); fs.writeFileSync('dist/index.js', 'export const a = 1;');",
  });
  const { code, stderr } = await build.run(['+package']);
  expect(stderr).toContain('its dist/index.js is not CommonJS');
  expect([code, build.exists('target/stubborn/stubborn-1.0.0.tgz')]).toEqual([1, false]);

  // Now the second format is right, and the default one is not.
  const { type: _, ...manifest } = JSON.parse(build.read('package.json'));
  build.write({ 'package.json': manifest });
  const second = await build.run(['+package']);
  expect(second.stderr).toContain('The moduleFormat of stubborn is cjs, but its dist/index.js is not CommonJS.');
  expect(second.stderr).toContain('Put "type": "module"');
  expect([second.code, build.exists('target/stubborn/stubborn-1.0.0.tgz')]).toEqual([1, false]);
});

test('conditions and targets that are not code keep their meaning', () => {
  const second = { format: 'cjs', paths: ['lib/a.js', 'lib/a.d.ts', 'lib/web.js', 'lib/a.css'] } as const;
  const exports = { '.': { browser: './lib/web.js', import: './lib/a.js' }, './a.css': './lib/a.css', './no': null };
  expect(dualManifest({ exports }, second).exports).toEqual({
    '.': {
      import: { types: './lib/a.d.ts', browser: './lib/web.js', default: './lib/a.js' },
      require: { types: './lib-cjs/a.d.ts', browser: './lib-cjs/web.js', default: './lib-cjs/a.js' },
    },
    './a.css': './lib/a.css',
    './no': null,
  });
  expect(isDual(dualManifest({ exports }, second))).toBe(true);
  expect(isDual({ exports: { import: './a.js', require: './a.js' } })).toBe(false);

  const beside = { format: 'cjs', paths: ['index.js', 'index.d.ts', 'src/b.js'] } as const;
  expect(dualManifest({}, beside)).toMatchObject({ main: './cjs/index.js', types: './cjs/index.d.ts' });
  expect(folderManifest({ imports: { '#b': './src/b.js' } }, beside, 'cjs').imports).toEqual({ '#b': './src/b.js' });
});
