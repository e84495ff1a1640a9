// A project is compiled by the program that its own commands would use.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { repository, rig, type Files, type Rig } from '../rig.ts';
import { compilers, install, linkTo } from './compilers.ts';
import { filesIn, restart, tsbt } from './resident-build.ts';

afterAll(restart);

const tools = join(repository, 'test/tools/node_modules');
const usual = { module: 'preserve', target: 'es2022', lib: ['es2022'], types: [], strict: true, skipLibCheck: true };

function project(options: object, files: Files = {}, config: object = {}) {
  return rig({
    'package.json': { name: 'app', type: 'module' },
    'tsconfig.json': { compilerOptions: { ...usual, ...options }, include: ['src'], ...config },
    'src/index.ts': 'export const word = "before";\n',
    ...files,
  });
}

/** Installs some of the tests' tools, and one program. */
function add(build: Rig, program: string, ...names: string[]) {
  for (const name of ['typescript', ...names, `.bin/${program}`])
    linkTo(build, `node_modules/${name}`, join(tools, name));
}

const emitting = { rootDir: 'src', outDir: 'dist' };

describe('tsc', () => {
  const shim = '#!/bin/sh\nbasedir=$(dirname "$0")\nexec node "$basedir/../native/bin/tsc" "$@"\n';
  test.each(['a link', 'a shim'])('is the alias that its program starts, by %s', async (kind) => {
    const build = project(emitting, kind === 'a shim' ? { 'node_modules/.bin/tsc': shim } : {});
    linkTo(build, 'node_modules/typescript', compilers[6]);
    linkTo(build, 'node_modules/native', compilers[7]);
    if (kind === 'a link') linkTo(build, 'node_modules/.bin/tsc', '../native/bin/tsc');
    expect((await tsbt(build, '--debug', 'compile')).output).toContain('with TypeScript 7.');
    expect((await tsbt(build, 'compile')).status['app/Compile/compile']).toBe('fresh');
  });

  test('is run as it is where it is a wrapper', async () => {
    const wrapper = `#!/bin/sh\nexec node '${compilers[7]}/bin/tsc' --removeComments "$@"\n`;
    const build = project(emitting, { 'node_modules/.bin/tsc': wrapper, 'src/index.ts': '// Gone.\nexport {};\n' });
    fs.chmodSync(build.path('node_modules/.bin/tsc'), 0o755);
    expect((await tsbt(build, 'compile')).code).toBe(0);
    expect(build.read('dist/index.js')).not.toContain('Gone');
  });

  test('runs through its command line in an untested release, and a hand-written file that it replaces is kept', async () => {
    const manifest = { name: 'typescript', version: '7.9.0', type: 'module', exports: { './async': './absent.js' } };
    const build = project(
      {},
      {
        'node_modules/typescript/package.json': manifest,
        'node_modules/typescript/bin/tsc': `import '${compilers[7]}/lib/tsc.js';`,
        'src/index.js': '// By hand.\n',
      },
    );
    const { code, output } = await tsbt(build, '--debug', 'compile');
    expect({ code, output }).toEqual({ code: 0, output: expect.stringContaining('not tested with TypeScript 7.9.0') });
    expect(build.read('src/index.js')).toContain('before');
    expect(Object.values(filesIn(build.path('target/.rescued')))).toContain('// By hand.\n');
    expect((await tsbt(build, 'compile')).status['app/Compile/compile']).toBe('fresh');
  });

  test('of a script runs as written where the resident compiler is not known to equal it', async () => {
    const manifest = { name: 'app', scripts: { build: 'tsc' } };
    const build = project({ ...emitting, listEmittedFiles: true }, { 'package.json': manifest });
    install(build, '7');
    expect(await build.ok(['build'])).toContain('TSFILE');
  });
});

test('a transformer runs, and an edit to code that it loads is seen', async () => {
  const transformer = `exports.default = (program, options, { ts }) => (context) => (file) => {
    const visit = (node) =>
      ts.isStringLiteral(node) ? ts.factory.createStringLiteral(require('./word.cjs')) : ts.visitEachChild(node, visit, context);
    return visit(file);
  };`;
  const build = project(
    { ...emitting, lib: ['es5'], plugins: [{ transform: './swap.cjs' }] },
    { 'swap.cjs': transformer },
  );
  build.env.TSP_CACHE_DIR = join(build.outside, 'patches');
  add(build, 'tspc');
  for (const word of ['after', 'later']) {
    build.write({ 'word.cjs': `module.exports = '${word}';` });
    const { code, output } = await tsbt(build, 'compile');
    expect(code, output).toBe(0);
    expect(build.read('dist/index.js')).toContain(word);
  }
});

describe('a checker', () => {
  test('of Vue reads components, also those that nothing imports', async () => {
    const component = (value: string) => `<script setup lang="ts">const size: number = ${value};</script>\n`;
    const build = project(
      { noEmit: true },
      {
        'src/index.ts': "export { default } from './App.vue';",
        'src/App.vue': component('1'),
        'src/Other.vue': component('""'),
      },
    );
    add(build, 'vue-tsc', 'vue');
    const { output } = await tsbt(build, 'compile');
    expect(output).toContain('src/Other.vue:1:31 - error TS2322');
    expect(output).toContain('found 1 error');
  });

  test('of Svelte reads components', async () => {
    const build = project(
      { noEmit: true },
      { 'src/App.svelte': '<script lang="ts">const size: number = "";</script>{size}' },
    );
    add(build, 'svelte-check', 'svelte');
    const { code, output } = await tsbt(build, 'compile');
    expect({ code, output }).toEqual({ code: 1, output: expect.stringMatching(/App\.svelte[^]*not assignable/) });
  });

  test('of Angular reads templates, and writes nothing', async () => {
    const source = `import { Component } from '@angular/core';
      @Component({ selector: 'app', template: '{{ absent }}' })
      export class App {}`;
    const options = { ...emitting, lib: ['es2022', 'dom'], experimentalDecorators: true };
    const build = project(options, { 'src/index.ts': source }, { angularCompilerOptions: { strictTemplates: true } });
    add(build, 'ngc', '@angular');
    const { code, output } = await tsbt(build, 'compile');
    expect({ code, output }).toEqual({ code: 1, output: expect.stringContaining("'absent' does not exist") });
    expect(build.exists('dist')).toBe(false);
  });
});

test.each([
  ['names its sources', { exports: './src/index.ts' }, {}, []],
  ['names its sources, and has an outDir', { main: 'src/index.ts', types: 'src/index.ts' }, emitting, []],
  ['is composite, with nobody to reference it', { exports: { './*': './src/*.ts' } }, { composite: true }, []],
  ['names nothing', {}, {}, []],
  ['has only its types in its sources', { types: 'src/index.ts', main: 'dist/index.js' }, emitting, ['dist/index.js']],
  ['publishes its output', { main: 'src/index.ts', publishConfig: { main: 'src/index.js' } }, {}, ['src/index.js']],
])('a member that %s gets only the files that it needs', async (_, entries, options, written) => {
  const build = rig({
    'package.json': { name: 'root', workspaces: ['kit'] },
    'kit/package.json': { name: 'kit', ...entries },
    'kit/tsconfig.json': { compilerOptions: { ...usual, lib: ['es5'], ...options }, include: ['src'] },
    'kit/src/index.ts': 'export const size = 1;\n',
  });
  expect((await tsbt(build, 'compile')).status['kit/Compile/compile']).toBe('ran');
  expect(Object.keys(filesIn(build.path('kit'))).sort()).toEqual(
    ['package.json', 'src/index.ts', 'tsconfig.json', ...written].sort(),
  );
});
