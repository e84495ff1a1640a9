import { expect, test } from 'vitest';
import { served } from '../server/rig.ts';

const tsconfig = {
  compilerOptions: { module: 'nodenext', strict: true, declaration: true, rootDir: 'src', outDir: 'dist', types: [] },
  include: ['src'],
};

const files = {
  'package.json': { name: 'shop', type: 'module', scripts: { render: 'node render.js' } },
  'tsconfig.json': tsconfig,
  'src/main.ts': `import { word } from 'words';\nexport const text: string = word;\n`,
  'render.js': `import { writeFileSync } from 'node:fs';\nimport { word } from 'words';\nwriteFileSync('out.txt', word);\n`,
  '.gitignore': 'out.txt\ndist\n',
  'test/word.test.js': `import assert from 'node:assert';\nimport test from 'node:test';\nimport { word } from 'words';\ntest('word', () => assert.equal(word, 'one'));\n`,
  'tsbt.config.ts': `
    import { externalProject, project } from 'tsbt';
    import { pollInterval, scriptOptions } from 'tsbt/plugins';
    export default project().dependsOn(externalProject('../the wörds')).enablePlugins('node-test').settings(
      scriptOptions.set({ render: { outputs: ['out.txt'], dependsOn: ['^build'] } }),
      pollInterval.set(process.env.POLL ? Number(process.env.POLL) : undefined),
    );`,
  '../the wörds/package.json': { name: 'words', type: 'module', main: 'dist/index.js' },
  '../the wörds/tsconfig.json': tsconfig,
  '../the wörds/src/index.ts': `export const word: string = 'one';\n`,
};

test('in the server, tests and cached scripts see each edit to another build', async () => {
  const build = served(files);
  const statuses = async () => {
    const { status } = await build.summarize(['render', 'test']);
    return [status['shop/render'], status['shop/Test/test'], build.read('out.txt')];
  };
  expect(await statuses()).toEqual(['ran', 'ran', 'one']);
  expect(await statuses()).toEqual(['fresh', 'fresh', 'one']);
  build.write({ '../the wörds/src/index.ts': `export const word: string = 'two';\n` });
  expect(await statuses()).toEqual(['ran', 'failed', 'two']);
});

test.for([undefined, '50'])('~ follows the sources of another build, with pollInterval %s', async (POLL) => {
  const build = served(files);
  const watch = build.start(['--no-server', '~compile'], { env: { POLL } });
  await watch.until('Waiting for changes');
  build.write({ '../the wörds/src/index.ts': `export const word: number = 1;\n` });
  await watch.until('Waiting for changes', 2);
  expect(watch.output.stderr).toContain('src/main.ts:2');
  build.write({ '../the wörds/src/more.ts': `export const more: string = 2;\n` });
  await watch.until('Waiting for changes', 3);
  expect(watch.output.stderr).toContain('wörds/src/more.ts:1');
  watch.child.stdin.end('\n');
  expect((await watch.ended).stderr.split('Waiting for changes')).toHaveLength(4);
});
