import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startTrace } from '../../plugins/test/trace.ts';
import { repository, rig } from '../rig.ts';

/** What a program is seen to read, by paths relative to the build. */
async function traceOf(code, files = {}) {
  const build = rig({ 'data.txt': 'data', ...files });
  const trace = startTrace(build.root);
  const program = `const fs = require('fs'), cp = require('child_process'), vm = require('vm'); ${code}`;
  // Node.js needs the compiled form of the module that is preloaded.
  const options = trace.nodeOptions.map((each) =>
    each.replace(join(repository, 'plugins'), join(repository, 'dist/plugins')),
  );
  const ended = await build.spawn(process.execPath, [...options, '-e', program], { env: trace.env }).ended;
  expect(ended).toMatchObject({ code: 0, stderr: '' });
  const [reads] = trace.finish();
  const relative = (paths) => paths.map((path) => path.slice(join(build.root, '/').length));
  return { ...reads, files: relative(reads.files), projects: relative(reads.projects) };
}

test("a framework's own programs and built-in modules leave a trace complete", async () => {
  const reads = await traceOf(`
    cp.execSync('echo');
    vm.runInThisContext('', { filename: '/@vite/env' });
    fs.readFileSync('data.txt');`);
  expect(reads).toMatchObject({ files: ['data.txt'], modules: [], isIncomplete: false });
});

test('a program that a test starts is placed by the files on its command line', async () => {
  const reads = await traceOf(
    `fs.statSync('data.txt'); require('util').promisify(cp.exec)('cat "tool/é x.js"').then(({ stdout }) => stdout.length);
     cp.spawnSync('cat', ['é x.js'], { cwd: 'tool' });`,
    { 'tool/é x.js': '' },
  );
  expect(reads).toMatchObject({ projects: ['tool/é x.js'], isIncomplete: true });
});

test('a loader that a test registers works, and counts', async () => {
  const reads = await traceOf(
    `process.noDeprecation = true;
     require('module').register('./loader.mjs', require('url').pathToFileURL('./'));`,
    { 'loader.mjs': 'export const resolve = (specifier, context, next) => next(specifier, context);' },
  );
  expect([...reads.modules, ...reads.files]).toContainEqual(expect.stringMatching(/loader\.mjs$/));
});

test('a sibling counts through its link, and a file that the test wrote does not count', async () => {
  const reads = await traceOf(
    `fs.symlinkSync('../sibling', 'node_modules/sibling');
     fs.writeFileSync('own.txt', '');
     for (const file of ['own.txt', 'node_modules/sibling/a.txt', 'node_modules/installed/a.txt']) fs.readFileSync(file);`,
    { 'sibling/a.txt': '', 'node_modules/installed/a.txt': '' },
  );
  expect(reads.files).toEqual(['sibling/a.txt']);
});
