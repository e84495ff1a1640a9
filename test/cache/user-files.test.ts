import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { rig, type Files, type Rig } from '../rig.ts';
import { invoke } from './driver.ts';

async function commit(build: Rig) {
  const script = 'git init -q && git add -A && git -c user.name=t -c user.email=t@example.invalid commit -qm files';
  expect((await build.spawn('sh', ['-c', script]).ended).code).toBe(0);
}

/** The contents of all the rescued copies. */
function rescued(build: Rig) {
  const folder = 'target/.rescued';
  const paths = build.exists(folder) ? fs.readdirSync(build.path(folder), { recursive: true, encoding: 'utf8' }) : [];
  const files = paths.filter((path) => fs.statSync(build.path(`${folder}/${path}`)).isFile());
  return files.map((path) => build.read(`${folder}/${path}`)).sort();
}

const work = async (build: Rig, options = {}) => (await invoke(build, ['work'], options)).status;

/** A package whose cached script `work` runs this code. */
const scripted = (code: string, task: object, files: Files = {}, manifest = {}) =>
  rig({
    'package.json': { name: 'app', scripts: { work: 'node work.cjs' }, ...manifest },
    'turbo.json': { tasks: { work: task } },
    'in.txt': 'a',
    'work.cjs': `const fs = require('fs'), text = fs.readFileSync('in.txt', 'utf8');
      fs.mkdirSync('out', { recursive: true }); ${code}`,
    ...files,
  });

describe('a script that adds to its output', () => {
  const appending = (outputs: string[], files?: Files) =>
    scripted(`fs.appendFileSync('out/list', text);`, { inputs: ['in.txt'], outputs }, files);

  test.each([['out/**'], ['out/list']])('runs after an edit to %s, and keeps the edit from then on', async (glob) => {
    const build = appending([glob]);
    await commit(build);
    await work(build);
    build.write({ 'out/list': 'mine' });
    expect((await invoke(build, ['why work'])).output).toContain('would run');
    expect([await work(build), await work(build), build.read('out/list')]).toEqual(['ran', 'fresh', 'minea']);
    for (const text of ['b', 'a']) {
      build.write({ 'in.txt': text });
      expect(await work(build)).toBe('ran');
    }
    await invoke(build, ['clean']);
    expect([build.read('out/list'), rescued(build)]).toEqual(['mineaba', []]);
  });

  test('finds the file that it made, once git tracks that', async () => {
    const build = appending(['out/**'], { '.gitignore': 'out' });
    await work(build);
    await commit(build);
    await build.spawn('git', ['add', '--force', 'out/list']).ended;
    build.write({ 'in.txt': 'b' });
    await work(build);
    expect(build.read('out/list')).toBe('ab');
  });

  test('finds a file that was there first, though git ignores it, and clean keeps a copy of that', async () => {
    const build = appending(['out/**'], { '.gitignore': 'out', 'out/list': 'mine' });
    await work(build);
    build.write({ 'in.txt': 'b' });
    await work(build);
    expect(build.read('out/list')).toBe('mineab');
    await invoke(build, ['clean']);
    expect([build.exists('out'), rescued(build)]).toEqual([false, ['mineab']]);
  });
});

describe('a file that is saved among the outputs during a run', () => {
  const meddled = (files?: Files) =>
    scripted(
      `fs.writeFileSync('out/app.js', text); if (process.env.SAVE) fs.writeFileSync('out/notes', 'mine');`,
      { inputs: ['in.txt'], outputs: ['out/**'] },
      files,
    );

  describe.each([
    ['a rerun', 'c', 'work'],
    ['a restore', 'a', 'work'],
    ['clean', 'b', 'clean'],
  ])('outlasts %s', (_, text, command) => {
    const play = async (build: Rig) => {
      await work(build);
      build.write({ 'in.txt': 'b' });
      await work(build, { env: { SAVE: '1' } });
      build.write({ 'in.txt': text });
      return (await invoke(build, [command])).output;
    };

    test('in place, where git ignores the real outputs', async () => {
      const build = meddled({ '.gitignore': 'out/app.js' });
      await play(build);
      expect([build.read('out/notes'), rescued(build)]).toEqual(['mine', []]);
    });

    test('as a copy, where nothing tells it from them', async () => {
      const build = meddled();
      expect(await play(build)).toContain('out/notes may have been edited, so a copy is kept in target/.rescued.');
      expect(rescued(build)).toEqual(['mine']);
    });
  });
});

test('every edit that a restore replaces is kept, also through a clean of all of target', async () => {
  const files = { '.gitignore': 'out', 'tsbt.config.json': { settings: { cleanFiles: ['target'] } } };
  const build = scripted(`fs.writeFileSync('out/app.js', text);`, { outputs: ['out/**'] }, files);
  await work(build);
  for (const text of ['first', 'second']) {
    build.write({ 'out/app.js': text });
    expect(await invoke(build, ['work'])).toMatchObject({
      status: 'restored',
      output: expect.stringContaining('a copy is kept'),
    });
  }
  await invoke(build, ['clean']);
  expect([build.read('target/.rescued/out/app.js'), rescued(build)]).toEqual(['second', ['first', 'second']]);
});

test('a program stays executable through a rerun and a restore', async () => {
  const manifest = { bin: { app: './out/app.js' } };
  const build = scripted(`fs.writeFileSync('out/app.js', text);`, { outputs: ['out/**'] }, {}, manifest);
  const step = async (text: string) => {
    build.write({ 'in.txt': text });
    return [await work(build), fs.statSync(build.path('out/app.js')).mode & 0o777];
  };
  await work(build);
  fs.chmodSync(build.path('out/app.js'), 0o755);
  expect([await step('a'), await step('b'), await step('a')]).toEqual([
    ['fresh', 0o755],
    ['ran', 0o755],
    ['restored', 0o755],
  ]);
});

describe('the compiler', () => {
  const compilerOptions = { module: 'nodenext', types: [], lib: ['es5'] };

  test.each([[[]], [['cache']]])('keeps a copy of a script that it writes over, without %j', async (disablePlugins) => {
    const build = rig({
      'tsbt.config.json': { disablePlugins },
      'tsconfig.json': { compilerOptions },
      'a.ts': 'export {};',
      'a.js': 'mine',
    });
    expect((await invoke(build, ['compile'])).output).toContain('a copy is kept in target/.rescued');
    expect(rescued(build)).toEqual(['mine']);
  });

  test('takes what a later script made of its output for no edit', async () => {
    const build = rig({
      'package.json': { name: 'app', scripts: { alias: 'echo // >> dist/a.js' } },
      'tsconfig.json': { compilerOptions: { ...compilerOptions, outDir: 'dist' } },
      '.gitignore': 'dist',
      'a.ts': 'export {};',
    });
    for (let round = 0; round < 2; round++) expect((await invoke(build, ['compile', 'alias'])).code).toBe(0);
    build.write({ 'a.ts': 'export const a = 1;' });
    await invoke(build, ['compile']);
    expect(rescued(build)).toEqual([]);
  });
});

test('a member in a folder named target is built, and holds nothing of tsbt', async () => {
  const build = rig({
    'package.json': { name: 'root', workspaces: ['*'] },
    'turbo.json': { tasks: { work: { outputs: [] } } },
    'target/package.json': { name: 'member', scripts: { work: 'cat in.txt' } },
    'target/in.txt': 'one',
  });
  await build.ok(['member/work']);
  await build.ok(['clean']);
  expect(fs.readdirSync(build.path('target')).sort()).toEqual(['in.txt', 'package.json']);
  expect(build.read('.target/.gitignore')).toBe('*\n');
});
