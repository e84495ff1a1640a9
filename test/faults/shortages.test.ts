import { existsSync, mkdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { invoke } from '../cache/driver.ts';
import { bin, Rig } from '../rig.ts';
import { served } from '../server/rig.ts';
import { confine, ConfinedRig } from './confined.ts';
import { treeOf } from './tree.ts';

const compilerOptions = { module: 'nodenext', outDir: 'dist', rootDir: 'src', lib: ['es5'], types: [] };
const files = {
  'package.json': { name: 'app', version: '1.0.0', type: 'module' },
  'tsconfig.json': { compilerOptions, include: ['src'] },
  'src/index.ts': 'export const one = 1;',
};
const definition = `import { project, version } from 'tsbt'; export default project().settings(version.set('2.0.0'));`;
const warnings = ({ stderr }: { stderr: string }) => stderr.match(/^warning: .*/gm) ?? [];

describe.concurrent('a machine that is short of something', () => {
  test('a full disk is named, costs no file, and leaves nothing wrong behind', async (context) => {
    const saved = { version: 1, settings: [{ project: '.', set: 'version := "3.0.0"' }] };
    const build = await ConfinedRig.create({ ...files, 'tsbt.saved.json': saved }, context);
    const before = treeOf(build.path('.'));
    let free = build.fill('build');
    const cold = await build.run(['compile']);
    expect(cold).toMatchObject({ code: 1, stderr: expect.stringMatching(/dist\/index\.js: .*\n +The disk is full\./) });
    const saving = await build.run(['set version := "4.0.0"', 'session save']);
    expect(saving).toMatchObject({ code: 1, stderr: expect.stringMatching(/ENOSPC.*tsbt\.saved\.json/) });
    free();
    expect(treeOf(build.path('.'))).toEqual({ ...before, 'dist/': '' });
    await build.ok(['compile']);
    expect(build.read('target/.gitignore')).toBe('*\n');
    const built = treeOf(build.path('.'));

    build.remove('dist');
    free = build.fill('build');
    const restoring = await build.run(['compile']);
    expect(restoring).toMatchObject({ code: 1, stderr: expect.stringMatching(/Cannot restore.*\n +The disk is full/) });
    free();
    await build.ok(['compile']);
    expect(treeOf(build.path('.'))).toEqual(built);

    await build.ok(['publishLocal']);
    const published = treeOf(build.path('../home/local'));
    build.write({ 'tsbt.config.ts': definition, 'src/index.ts': 'export const two = 2;' });
    build.fill('home');
    const publishing = await build.run(['compile', 'publishLocal']);
    expect(warnings(publishing)).toEqual([expect.stringMatching(/Cannot write to the cache.*ENOSPC/)]);
    expect(build.read('dist/index.js')).toContain('two');
    expect(publishing).toMatchObject({ code: 1, stderr: expect.stringMatching(/publishLocal: ENOSPC.*local/) });
    expect(treeOf(build.path('../home/local'))).toEqual(published);
  });

  test('a read-only home folder costs one warning, and is still read', async (context) => {
    const build = new Rig({ ...files, 'tsbt.config.ts': definition });
    context.onTestFinished(() => build.dispose());
    mkdirSync(build.home);
    const command = confine(`mount --bind -o ro '${build.home}' '${build.home}'`, context);
    const run = (...args: string[]) =>
      build.spawn('unshare', [...command, process.execPath, bin, ...args], { input: '' }).ended;
    const first = await run('compile', 'print version');
    expect(first).toMatchObject({ code: 0, stdout: '2.0.0\n', stderr: expect.stringContaining('read-only') });
    expect(warnings(first)).toEqual([expect.stringContaining('Cannot write to the cache')]);

    await invoke(build, ['--force', 'compile']);
    build.remove('dist');
    const second = await run('compile', 'publishLocal');
    expect(second.stderr).toMatch(/publishLocal: .*\n +The disk may be read-only[^]*compile: 1 restored/);
    expect(build.read('dist/index.js')).toContain('one');
  });

  test.for(['on', 'off'])(
    'results that a full disk loses fail the command, with the server %s',
    async (mode, context) => {
      context.skip(!existsSync('/dev/full'), 'This machine has no /dev/full.');
      const build = served({ 'package.json': { name: 'app' } }, context);
      const args = ['-c', 'exec "$@" > /dev/full', 'sh', process.execPath, bin, 'print name'];
      expect(await build.spawn('sh', args, { env: { TSBT_SERVER: mode } }).ended).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('Standard output cannot be written: ENOSPC'),
      });
    },
  );

  test('with few files allowed open, many projects still build, and a lack of them is no missing file', async (context) => {
    const names = Array.from({ length: 70 }, (_, index) => `p${index}`);
    const build = served(
      {
        'package.json': { name: 'app' },
        ...Object.fromEntries(names.map((name) => [`${name}/src/a.txt`, name])),
        'tsbt.config.mjs': `
        import * as fs from 'node:fs';
        import { command, commands, files, parsers, project, projects, taskKey } from 'tsbt';
        const held = [];
        const hog = () => { try { for (;;) held.push(fs.openSync(process.execPath, 'r')); } catch {} };
        let [running, release] = [0];
        const allRunning = new Promise((resolve) => (release = resolve));
        ${names.map((name) => `export const ${name} = project('${name}');`).join('\n')}
        export const members = projects('p*').settings(
          taskKey('copy', '').from({ paths: files('src/*') }, async ({ paths }, { project }) => {
            if (++running === ${names.length}) release();
            await allRunning;
            fs.writeFileSync(project.directory + '/out.txt', fs.readFileSync(paths[0]));
          }, { tags: { all: 0 }, cache: { outputs: ['out.txt'] } }),
        );
        const count = taskKey('count', '');
        export default project().settings(
          count.from({ paths: files('p*/src/*') }, ({ paths }) => paths.length),
          commands.append(command('hog', '', parsers.nothing, hog)),
        );`,
      },
      context,
    );
    const run = (...args: string[]) =>
      build.spawn('sh', ['-c', 'ulimit -n 60; exec "$@"', 'sh', process.execPath, bin, ...args], { input: '' }).ended;
    const { code, stdout, stderr } = await run('copy', 'print count', 'hog', 'print count');
    expect(warnings({ stderr })).toEqual([]);
    expect({ code, stdout }, stderr).toEqual({ code: 1, stdout: '70\n' });
    expect(names.map((name) => build.read(`${name}/out.txt`))).toEqual(names);
    expect(stderr).toMatch(/EMFILE.*\n +Too many files are open/);
    // A higher limit would not reach this server.
    expect(build.serverPid()).toBeUndefined();
  });

  test.for(['max_inotify_watches', 'max_inotify_instances'])('~ polls once %s is reached', async (limit, context) => {
    const build = new Rig({
      'src/deep/a.txt': 'one',
      'tsbt.config.mjs': `
        import { readFileSync } from 'node:fs';
        import { files, project, taskKey } from 'tsbt';
        const show = ({ paths }) => console.log('saw ' + readFileSync(paths[0]));
        export default project().settings(taskKey('look', '').from({ paths: files('src/**') }, show));`,
    });
    context.onTestFinished(() => build.dispose());
    // Each user namespace has these limits of its own.
    const command = confine(`echo ${limit.endsWith('watches') ? 1 : 0} > /proc/sys/user/${limit}`, context);
    const { child, until, ended } = build.spawn('unshare', [...command, process.execPath, bin, '~look']);
    await until('Waiting for changes');
    build.write({ 'src/deep/a.txt': 'second' });
    await until('saw second');
    child.stdin.write('\n');
    const outcome = await ended;
    expect([outcome.code, warnings(outcome)]).toEqual([0, [expect.stringContaining('polls for changes')]]);
  });
});
