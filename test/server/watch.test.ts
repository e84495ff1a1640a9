import { renameSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { keys, terminal } from '../terminal.ts';
import { eventually, isRunning, served, type ServedRig } from './rig.ts';

const definition = (label = 'saw') => `
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { files, inputKey, parsers, project, taskKey } from 'tsbt';
import { watchSources } from 'tsbt/plugins';

const key = (name) => taskKey(name, name);
const show = (paths) => console.log('${label} ' + paths.map((path) => basename(path) + '=' + readFileSync(path, 'utf8')).join(' ') + '.');
const [generate, listed] = [key('generate'), key('listed')];

export default project().settings(
  key('look').from({ paths: files('src/**', '!src/skipped.txt') }, ({ paths }) => show(paths)),
  key('slow').from({ paths: files('src/**') }, async ({ paths }) => {
    show(paths);
    while (!existsSync('go')) await new Promise((done) => setTimeout(done, 5));
  }),
  key('picky').from({ paths: files('src/a.txt') }, ({ paths }) => {
    if (readFileSync(paths[0], 'utf8') === 'bad') throw new Error('It is bad.');
  }),
  key('notes').from({}, () => show(['notes/n.md'])),
  watchSources.in(key('notes')).append('notes'),
  generate.from({ paths: files('src/*.txt') }, ({ paths }) => {
    mkdirSync('made', { recursive: true });
    writeFileSync('made/copy.txt', readFileSync(paths[0], 'utf8') + Math.random());
    writeFileSync('src/out.txt', String(Math.random()));
    return ['made/copy.txt'];
  }, { cache: { outputs: ['src/out.txt'] } }),
  key('consume').from({ made: files(generate) }, () => show(['src/a.txt'])),
  key('scribble').from({ paths: files('src/**') }, () => writeFileSync('src/log.txt', String(Math.random()))),
  listed.from({}, (_, { project }) => ['a.txt', 'b.txt'].map((name) => project.directory + '/src/' + name).filter(existsSync)),
  key('lookAtList').from({ paths: files(listed) }, ({ paths }) => show(paths)),
  inputKey('serve', 'serve').from({ paths: files('src/**'), args: parsers.words('<argument>') }, ({ args }, { exec }) =>
    exec(process.execPath, ['serve.cjs', ...args], { interactive: true })),
);`;

const files = {
  'package.json': { name: 'app' },
  'tsbt.config.ts': definition(),
  'src/a.txt': '1',
  'notes/n.md': 'n',
  'serve.cjs': `
    const text = require('fs').readFileSync('src/a.txt', 'utf8');
    require('fs').writeFileSync('pid', String(process.pid));
    process.stdin.on('data', (typed) => console.log('typed ' + String(typed).trim() + '.'));
    console.log('serving ' + [text, ...process.argv.slice(2)].join('|') + '.');
    setInterval(() => {}, 1000);`,
};

/** Starts a watch. `step` makes a change, and waits until the watch has run and is waiting again. */
async function watch(build: ServedRig, ...args: string[]) {
  const started = build.start(args);
  let waits = 0;
  const settled = () => started.until('Waiting for changes', ++waits);
  await settled();
  return {
    ...started,
    async step(change: Record<string, string> | (() => void)) {
      if (typeof change === 'function') change();
      else build.write(change);
      await settled();
    },
    /** Presses Enter, and gives what each round printed. */
    async stop() {
      started.child.stdin.write('\n');
      const { code, stdout } = await started.ended;
      expect(code).toBe(0);
      return stdout.trim().split('\n');
    },
  };
}

describe('~', () => {
  test('runs once for each edit, new file and deletion, however an editor saves', async () => {
    const build = served({ ...files, 'elsewhere.txt': 'x' });
    symlinkSync('../elsewhere.txt', build.path('src/link.txt'));
    symlinkSync('.', build.path('notes/loop'));
    const watching = await watch(build, '~look');
    await watching.step({ 'elsewhere.txt': 'y' });
    await watching.step(() => build.remove('src/link.txt'));
    await watching.step(() => {
      build.write({ 'src/a.txt.tmp.4711': '2' });
      renameSync(build.path('src/a.txt.tmp.4711'), build.path('src/a.txt'));
    });
    await watching.step(() => {
      build.write({ 'src/.a.txt.swp': 'swap', 'src/4913': '' });
      renameSync(build.path('src/a.txt'), build.path('src/a.txt~'));
      build.write({ 'src/a.txt': '3' });
      for (const name of ['.a.txt.swp', '4913', 'a.txt~']) build.remove(`src/${name}`);
    });
    // None of these is a change. Were one taken for a change, the next round would name it.
    build.write({ 'src/a.txt': '3', 'src/skipped.txt': '', 'other.txt': '', 'src/.#a.txt': '' });
    build.remove('src/.#a.txt');
    await watching.step({ 'src/deep/er/b.txt': 'b' });
    await watching.step(() => build.remove('src/deep'));
    expect(await watching.stop()).toEqual([
      'saw a.txt=1 link.txt=x.',
      'saw a.txt=1 link.txt=y.',
      'saw a.txt=1.',
      'saw a.txt=2.',
      'saw a.txt=3.',
      'saw a.txt=3 b.txt=b.',
      'saw a.txt=3.',
    ]);
    expect(watching.output.stderr).not.toContain(' more');
  });

  test('runs once more after saves during a run', async () => {
    const build = served(files);
    const watching = build.start(['--no-server', '~slow']);
    await watching.until('saw a.txt=1.');
    build.write({ 'src/a.txt': '2', 'src/b.txt': 'new', go: '' });
    await watching.until('Waiting for changes');
    watching.child.stdin.write('\n');
    expect((await watching.ended).stdout).toBe('saw a.txt=1.\nsaw a.txt=2 b.txt=new.\n');
  });

  test('is not set off by outputs that tasks write or restore', async () => {
    const build = served(files);
    const watching = await watch(build, '~consume');
    await watching.step({ 'src/a.txt': '2' });
    await watching.step({ 'src/a.txt': '1' });
    expect(await watching.stop()).toEqual(['saw a.txt=1.', 'saw a.txt=2.', 'saw a.txt=1.']);

    const scribbling = await watch(build, '~scribble');
    expect(scribbling.output.stderr).toContain('src/log.txt has changed during 5 runs in a row');
    await scribbling.stop();
  });

  test('reloads the build, and outlasts a half-written package.json or definition', async () => {
    const build = served(files);
    const watching = await watch(build, '~look');
    await watching.step({ 'package.json': '{ "name": "ap' });
    expect(watching.output.stderr).toMatch(/error: package\.json:1/);
    await watching.step({ 'package.json': '{ "name": "app" }' });
    await watching.step({ 'tsbt.config.ts': `import './extra.ts';${definition('now')}`, 'extra.ts': 'let let' });
    expect(watching.output.stderr).toMatch(/error: extra\.ts:1/);
    await watching.step({ 'extra.ts': 'export {};' });
    await watching.step({ 'src/a.txt': '2' });
    expect(await watching.stop()).toEqual(['saw a.txt=1.', 'saw a.txt=1.', 'now a.txt=1.', 'now a.txt=2.']);
  });

  test('takes several commands, watchSources and computed lists, goes on after a failure, and blocks nobody', async () => {
    const build = served(files);
    const watching = await watch(build, '~', 'picky', ';', 'notes; lookAtList');
    expect(await build.ok(['print', 'name'])).toBe('app');
    await watching.step({ 'notes/n.md': 'm' });
    await watching.step({ 'src/a.txt': 'bad' });
    expect(watching.output.stderr).toContain('It is bad.');
    await watching.step({ 'src/a.txt': '2' });
    await watching.step({ 'src/b.txt': 'b' });
    expect((await watching.stop()).join(' ').replaceAll('saw ', '')).toBe(
      'n.md=n. a.txt=1. n.md=m. a.txt=1. n.md=m. a.txt=2. n.md=m. a.txt=2 b.txt=b.',
    );

    expect(await build.run(['~lok'])).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean look') });
    expect(await build.run(['~'])).toMatchObject({ code: 2, stderr: expect.stringContaining('expects <commands>') });
    // A shell turns a lone ~ into the home folder.
    const expanded = await build.run(['/home/me', 'look'], { env: { HOME: '/home/me' }, input: '\n' });
    expect(expanded).toMatchObject({ code: 0, stdout: 'saw a.txt=2 b.txt=b.\n' });
    const quiet = await build.run(['~look', '--warn'], { input: '\n' });
    expect(quiet).toEqual({ code: 0, stdout: 'saw a.txt=2 b.txt=b.\n', stderr: '' });
  });

  test('polls when the system allows no more watches', async () => {
    const build = served({
      ...files,
      'full.cjs': `require('fs').watch = () => { throw Object.assign(new Error('limit'), { code: 'ENOSPC' }); };
        require('module').syncBuiltinESMExports();`,
    });
    build.env.NODE_OPTIONS = `--require ${JSON.stringify(build.path('full.cjs'))}`;
    const watching = await watch(build, '--no-server', '~look');
    await watching.step({ 'src/a.txt': 'two' });
    expect(await watching.stop()).toEqual(['saw a.txt=1.', 'saw a.txt=two.']);
    expect(watching.output.stderr).toContain('polls for changes');
  });

  test('follows the sources, imports and configuration of compile, whose outputs lie beside them', async () => {
    const options = { declaration: true, module: 'nodenext', types: [] };
    const member = { type: 'module', version: '1.0.0', exports: './src/index.js' };
    const build = served({
      'package.json': { private: true, workspaces: ['a', 'b'] },
      'base.json': { compilerOptions: options },
      'a/package.json': { ...member, name: 'a' },
      'a/tsconfig.json': { extends: '../base.json' },
      'a/src/index.ts': '// note\nexport const a = 1;',
      'b/package.json': { ...member, name: 'b', dependencies: { a: '*' } },
      'b/tsconfig.json': { extends: '../base.json' },
      'b/src/index.ts': `import { a } from 'a'; export const b: number = a;`,
      'node_modules/.keep': '',
    });
    for (const name of ['a', 'b']) symlinkSync(`../${name}`, build.path(`node_modules/${name}`));
    const watching = await watch(build, '~b/compile');
    await watching.step({ 'a/src/index.ts': `// note\nexport const a = 'one';` });
    expect(watching.output.stderr).toContain('TS2322');
    await watching.step({ 'a/src/index.ts': '// note\nexport const a = 1;' });
    await watching.step({ 'b/src/deep/new.ts': 'export {};' });
    expect(build.exists('b/src/deep/new.js')).toBe(true);
    await watching.step(() => build.remove('b/src/deep/new.ts'));
    expect(build.exists('b/src/deep/new.js')).toBe(false);
    await watching.step({ 'base.json': JSON.stringify({ compilerOptions: { ...options, removeComments: true } }) });
    expect(build.read('a/src/index.js')).not.toContain('note');
    await watching.stop();
    expect(watching.output.stderr.match(/(?<=Changed: ).*/g)).toEqual([
      'a/src/index.ts',
      'a/src/index.ts',
      'b/src/deep/new.ts',
      'b/src/deep/new.ts',
      'base.json',
    ]);
  });

  test('restarts a program, and Enter stops both', async () => {
    const build = served(files);
    const screen = terminal(build, ['~serve', 'a b']);
    await screen.until('serving 1|a b.');
    const first = Number(build.read('pid'));
    build.write({ 'src/a.txt': '2' });
    await screen.until('serving 2|a b.');
    expect(isRunning(first)).toBe(false);
    screen.type(keys.enter);
    expect(await screen.ended).toBe(0);
    expect(isRunning(Number(build.read('pid')))).toBe(false);
    expect(screen.text).not.toContain('error');
  });

  test('lets a script finish, and restarts a persistent one', async () => {
    const scripts = {
      check: 'cat a.js; until [ -e go ]; do sleep 0.02; done; echo .',
      start: 'cat a.js; echo ,; sleep 99',
    };
    const build = served({ 'package.json': { scripts }, '.gitignore': 'go', 'a.js': 'first' });
    const watching = build.start(['~ check; start']);
    await watching.until('first');
    build.write({ 'a.js': 'two', go: '' });
    await watching.until('two.\ntwo,\n');
    expect(watching.output.stdout).toMatch(/^first\.\n/);
    watching.child.stdin.write('\n');
    expect((await watching.ended).code).toBe(0);
  });

  test('gives the shell back on Enter and on Ctrl-C', async () => {
    const build = served(files);
    const screen = terminal(build);
    for (const key of [keys.enter, keys.ctrlC]) {
      await screen.until('app> ');
      screen.type(`~look${keys.enter}`);
      await screen.until('Waiting for changes');
      screen.type(key);
    }
    await screen.until('app> ');
    screen.type(`set watchConnectInput := true${keys.enter}`);
    await screen.until('watchConnectInput := true\n');
    await screen.until('app> ');
    screen.type(`~serve${keys.enter}`);
    await screen.until('serving 1.');
    screen.type(`hello${keys.enter}`);
    await screen.until('typed hello.');
    screen.type(keys.ctrlC);
    await screen.until('app> ');
    await eventually(() => !isRunning(Number(build.read('pid'))));
    screen.type(`exit${keys.enter}`);
    expect(await screen.ended).toBe(0);
  });
});
