import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { holderOf } from '../../plugins/server/claim.cts';
import { bin, repository } from '../rig.ts';
import { files } from './fixture.ts';
import { eventually, isRunning, served } from './rig.ts';

describe.concurrent('the server', () => {
  test('starts once for clients that arrive together, under a long path, and only its owner reaches it', async (context) => {
    const long = 'long folder é/'.repeat(10);
    const build = served(Object.fromEntries(Object.entries(files).map(([path, text]) => [long + path, text])), context);
    build.env.TSBT_HOME = join(build.home, long);
    try {
      const pids = await Promise.all([1, 2, 3].map(() => build.ok(['print', 'pid'], { cwd: long })));
      expect(pids.map(Number)).toEqual(pids.map(() => build.serverPid(long)));

      const { folder, server } = build.site(long);
      const socket = join(folder, `${holderOf(folder, server)!.id}.sock`);
      expect([folder, socket].map((path) => fs.statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
      if (process.platform === 'linux') {
        const descriptors = fs.readdirSync(`/proc/${pids[0]}/fd`).map((fd) => `/proc/${pids[0]}/fd/${fd}`);
        const inodes = descriptors.filter(fs.existsSync).map((path) => ` ${fs.statSync(path).ino} `);
        const tcp = ['tcp', 'tcp6'].map((name) => `/proc/net/${name}`).filter(fs.existsSync);
        const table = tcp.flatMap((path) => fs.readFileSync(path, 'utf8').split('\n'));
        expect(table.filter((row) => inodes.includes(` ${row.trim().split(/\s+/)[9]} `))).toEqual([]);
      }

      for (const rubbish of ['no message\n', 'null\n', '{"type":"walk"}\n']) {
        await new Promise((done) => connect(socket).on('close', done).resume().write(rubbish));
      }
      expect(await build.ok(['print', 'pid'], { cwd: long })).toBe(pids[0]);
    } finally {
      await build.stopServer(long);
    }
  });

  test("gives each command its own client's environment, folder and streams, as a process of its own would", async (context) => {
    const build = served({ ...files, 'sub/file': '' }, context);
    const inShell = (script: string, cwd: string, env: Record<string, string>) =>
      build.spawn('sh', ['-c', script, 'sh', process.execPath, bin, '--warn', 'print version', 'whoami'], { cwd, env })
        .ended;
    const mint = await inShell('umask 077; exec "$@"', 'sub', { FLAVOUR: 'mint' });
    const sub = build.path('sub');
    expect(mint).toEqual({
      code: 0,
      stdout: `mint-0\nconsole mint mint ${sub} 77\ninherited mint ${sub}\nbytes é\nexec mint clean\nleaked\n`,
      stderr: 'warned\n',
    });
    const plain = await inShell('umask 022; exec "$@"', '.', {});
    expect(plain.stdout).toContain(`plain-0\nconsole undefined undefined ${build.root} 22\ninherited unset`);
    expect(plain.stdout).toContain('exec unset clean');
    expect(await inShell('umask 022; exec "$@"', '.', { TSBT_SERVER: 'off' })).toEqual(plain);

    // Input that no task asks for is left for whatever comes next.
    const script = ['-c', '"$@"; cat', 'sh', process.execPath, bin, 'print name'];
    expect((await build.spawn('sh', script, { input: 'kept' }).ended).stdout).toBe('app\nkept');
  });

  test('computes anew what the definition computes, and leaks no set or project', async (context) => {
    const definition = `import { execSync } from 'node:child_process'; import { project, version } from 'tsbt';
      export const other = project('other');
      export default project().settings(version.set(String(execSync('git log -1 --format=%s')).trim()));`;
    const build = served({ 'package.json': { name: 'app' }, 'tsbt.config.ts': definition, 'other/file': '' }, context);
    const git = (...args: string[]) =>
      execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd: build.root });
    git('init', '-q');
    for (const subject of ['1.0.0', '2.0.0']) {
      git('commit', '-q', '--allow-empty', '--no-gpg-sign', '-m', subject);
      expect(await build.ok(['print version', 'print name', 'set name := "x"', 'project other'])).toBe(
        `${subject}\napp`,
      );
    }
  });

  test('sees an edit of a manifest, a definition or a plugin at once, and repeats warnings', async (context) => {
    const build = served({ 'package.json': { name: 'one' } }, context);
    expect(await build.ok(['print', 'name'])).toBe('one');
    const pid = build.serverPid();
    build.write({ 'package.json': { name: 'two' } });
    expect(await build.ok(['print', 'name'])).toBe('two');
    build.write({ 'package.json': '{' });
    expect(await build.run(['print', 'name'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('package.json'),
    });
    build.write({
      'package.json': {},
      'tsbt.config.json': { settings: { 'Test/version': '1.0.0', version: '3.0.0' } },
    });
    const first = await build.run(['print', 'version']);
    expect(first).toMatchObject({ stdout: '3.0.0\n', stderr: expect.stringContaining('warning') });
    expect(await build.run(['print', 'version'])).toEqual(first);
    for (const name of ['three', 'four']) {
      build.write({
        'project/a.plugin.ts': `import { definePlugin, name } from 'tsbt';
          export const A = definePlugin({ name: 'a', trigger: 'allRequirements', projectSettings: [name.set('${name}')] });`,
      });
      expect(await build.ok(['print', 'name'])).toBe(name);
    }
    expect(build.serverPid()).toBe(pid);
  });

  test('restarts for an upgraded tsbt, an upgraded library and other options of Node.js', async (context) => {
    const build = served(
      {
        'package.json': {},
        'node_modules/words/package.json': { name: 'words', type: 'module', main: 'index.js' },
        'node_modules/words/index.js': `export const word = 'old';`,
        'tsbt.config.ts': `import { word } from 'words'; import { name, project } from 'tsbt';
        export default project().settings(name.set(word));`,
      },
      context,
    );
    const copy = join(build.outside, 'tsbt');
    const notTypes = (path: string) => !path.endsWith('.d.ts');
    fs.cpSync(join(repository, 'dist'), join(copy, 'dist'), { recursive: true, filter: notTypes });
    fs.copyFileSync(join(repository, 'package.json'), join(copy, 'package.json'));
    fs.symlinkSync(join(repository, 'node_modules'), join(copy, 'node_modules'));
    const pids: number[] = [];
    const ask = async (env = {}) => {
      const { stdout } = await build.spawn(process.execPath, [join(copy, 'dist/bin/tsbt.js'), 'print name'], { env })
        .ended;
      pids.push(build.serverPid()!);
      return stdout;
    };
    expect(await ask()).toBe('old\n');
    build.write({ 'node_modules/words/index.js': `export const word = 'new';` });
    expect(await ask()).toBe('new\n');
    fs.appendFileSync(join(copy, 'dist/plugins/index.js'), `console.log('upgraded');`);
    expect(await ask()).toMatch(/new\n$/);
    await ask({ NODE_OPTIONS: '--max-old-space-size=999' });
    expect(new Set(pids).size).toBe(4);
    await eventually(() => !pids.slice(0, 3).some(isRunning));
  });

  test('is replaced without a word when it has died, even in the middle of a command', async (context) => {
    const build = served(files, context);
    const holding = build.start(['background', 'family.cjs']);
    await holding.until('family is up');
    const pid = build.serverPid()!;
    process.kill(pid, 'SIGKILL');
    expect(await holding.ended).toMatchObject({ code: 1, stderr: expect.stringContaining('The server ended') });
    expect(JSON.parse(build.read('pids')).filter(isRunning)).toEqual([]);
    expect(build.serverPid()).toBe(pid);
    expect(await build.run(['print', 'name'])).toEqual({ code: 0, stdout: 'app\n', stderr: '' });
    expect(build.serverPid()).not.toBe(pid);
  });

  test.for(['on', 'off'])(
    'outlasts tasks that exit, throw late or never end, with the server %s',
    async (mode, context) => {
      const build = served(files, context);
      build.env.TSBT_SERVER = mode;
      const failure = (code: number, text: string) => ({ code, stderr: expect.stringContaining(text) });
      expect(await build.run(['never'])).toMatchObject(failure(1, 'a promise that never settles'));
      expect(await build.run(['quit'])).toMatchObject(failure(3, 'called process.exit(3)'));
      expect(await build.run(['stray'])).toMatchObject(failure(1, 'Nothing caught this error: boom'));
    },
  );

  test('makes way for a new one when a task leaves timers or sockets behind', async (context) => {
    const build = served(files, context);
    const pid = Number((await build.ok(['print pid', 'leave'])).split('\n')[0]);
    await eventually(() => !isRunning(pid));
    expect(build.serverPid()).toBeUndefined();
  });

  test('loads a library again that has failed or sets variables, and keeps no listeners', async (context) => {
    const build = served(
      {
        'package.json': {},
        'node_modules/words/package.json': { name: 'words', type: 'module', main: 'index.js' },
        'node_modules/words/index.js': `throw new Error('Half installed.');`,
        'tsbt.config.ts': `import 'words'; import { name, project } from 'tsbt';
        export default project().settings(name.set(process.env.WORD ?? 'unset'));`,
      },
      context,
    );
    expect((await build.run(['print name'])).stderr).toContain('Half installed.');
    build.write({ 'node_modules/words/index.js': `process.env.WORD = 'set';` });
    expect([await build.ok(['print name']), await build.ok(['print name'])]).toEqual(['set', 'set']);
    build.write({
      'tsbt.config.ts': `import fs from 'node:fs'; process.on('exit', () => fs.writeFileSync(${JSON.stringify(build.path('bye'))}, ''));`,
    });
    await build.ok(['print name']);
    await eventually(() => build.exists('bye'));
  });

  test('stops on shutdown, when it is idle, and when its build or its home is gone', async (context) => {
    const build = served(files, context);
    const holding = build.start(['foreground', 'family.cjs']);
    await holding.until('family is up');
    let pid = build.serverPid()!;
    expect(JSON.parse(await build.ok(['--json', 'serverStatus'])).pid).toBe(pid);
    expect(await build.run(['shutdown'])).toMatchObject({ code: 0, stderr: 'The server has stopped.\n' });
    expect(await holding.ended).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('The server was shut down.'),
    });
    await eventually(() => !isRunning(pid));

    pid = Number(await build.ok(['print pid', 'shutdown']));
    await eventually(() => !isRunning(pid));

    build.write({ 'tsbt.config.json': { settings: { serverIdleTimeout: 0.1 } } });
    pid = Number(await build.ok(['print', 'pid']));
    await eventually(() => !isRunning(pid));

    build.remove('tsbt.config.json');
    pid = Number(await build.ok(['print', 'pid']));
    fs.rmSync(build.home, { recursive: true });
    await eventually(() => !isRunning(pid));

    pid = Number(await build.ok(['print', 'pid']));
    build.remove('.');
    await eventually(() => !isRunning(pid));
  });

  test('is not started by --no-server, TSBT_SERVER=off, CI=true, --version or shutdown', async (context) => {
    const build = served({ 'package.json': { name: 'app' } }, context);
    await Promise.all([
      build.ok(['--no-server', 'print name']),
      build.ok(['print name'], { env: { TSBT_SERVER: 'off' } }),
      build.ok(['print name'], { env: { CI: 'true' } }),
      build.ok(['--version']),
      build.ok(['shutdown']),
    ]);
    expect(build.serverPid()).toBeUndefined();
  });
});
