import { expect, test } from 'vitest';
import { rig, type Rig } from '../rig.ts';
import { eventually, isRunning, served } from '../server/rig.ts';
import { keys, terminal } from '../terminal.ts';

const files = {
  'package.json': { name: 'app', main: 'server.cjs' },
  'server.cjs': `
    const idle = 'setInterval(() => {}, 1000)';
    const helper = require('node:child_process').spawn(process.execPath, ['-e', idle], { stdio: 'ignore' });
    if (process.env.IS_STUBBORN) process.on('SIGTERM', () => {});
    require('node:fs').writeFileSync('pids.txt', [process.pid, helper.pid, process.ppid].join());
    console.log('up');`,
  'tsbt.config.ts': `
    import { project, taskKey } from 'tsbt';
    import { service } from 'tsbt/plugins';
    export const api = taskKey('api', '');
    export const use = taskKey('use', '');
    export default project().settings(
      service(api, {}, () => ({ command: 'node', args: ['server.cjs'], ready: { log: 'up' } })),
      use.from({ api }, (_, { log, signal }) => {
        log.info('using it');
        return new Promise((done) => signal.addEventListener('abort', () => done()));
      }),
    );`,
};

/** The service, a child of its own, and its keeper. */
const pidsIn = (build: Rig) => build.read('pids.txt').split(',').map(Number);
const allGone = (pids: number[]) => eventually(() => !pids.some(isRunning));

test('nothing is left when the client, the server, a lone tsbt or the keeper is killed', async () => {
  const build = served(files);
  for (const victim of ['client', 'server', 'lone', 'keeper']) {
    const env =
      victim === 'lone' ? { TSBT_SERVER: 'off', IS_STUBBORN: '1' } : victim === 'keeper' ? { TSBT_SERVER: 'off' } : {};
    const client = build.start(['use'], { env });
    await client.until('using it');
    const pids = pidsIn(build);
    expect(pids.every(isRunning)).toBe(true);
    process.kill(
      victim === 'server' ? build.serverPid()! : victim === 'keeper' ? pids[2] : client.child.pid!,
      'SIGKILL',
    );
    await allGone(pids);
    const { code, stderr } = await client.ended;
    expect(code).not.toBe(0);
    if (victim === 'keeper') expect(stderr).toContain('The service app/api was killed by SIGKILL.');
  }
});

test('a service that is typed runs until Ctrl-C, and the shell goes on', async () => {
  const build = rig(files);
  const session = terminal(build);
  await session.until('app>');
  session.type(`api${keys.enter}`);
  await session.until('Press Ctrl-C to stop.');
  const pids = pidsIn(build);
  expect(pids.every(isRunning)).toBe(true);
  session.type(keys.ctrlC);
  await session.until('app>');
  expect(pids.filter(isRunning)).toEqual([]);
});

test('under ~, a service restarts when its inputs change, and only then', async () => {
  const server = "import { word } from 'lib'; console.log('up', word()); setInterval(() => {}, 1000);";
  const lib = (word: string) => ({ 'lib/src/index.ts': `export const word = (): string => '${word}';` });
  const build = rig({
    ...lib('one'),
    'api/src/main.ts': server,
    'api/.env': 'A=1',
    'cases.txt': '0',
    'tsbt.config.ts': `
      import { files, project, taskKey } from 'tsbt';
      import { envFiles, service } from 'tsbt/plugins';
      const up = taskKey('up', '');
      const check = taskKey('check', '');
      export const lib = project('lib');
      export const api = project('api').dependsOn(lib).settings(
        envFiles.set(['.env']),
        service(up, {}, () => ({ module: 'main', ready: { log: /up (\\w+)/ } })),
      );
      export default project().settings(
        check.from({ up: up.in(api), cases: files('cases.txt') }, ({ up }, { log }) => log.info('<' + up.pid + ' ' + up.match[1] + '>')),
      );`,
  });
  const session = terminal(build, ['~check']);
  const round = async (change = {}) => {
    build.write(change);
    const [, pid, word] = /<(\d+) (\w+)>/.exec(await session.until('Waiting for changes')) ?? [];
    return { pid: Number(pid), word };
  };
  const first = await round();
  expect(await round({ 'cases.txt': '1' })).toEqual(first);

  const second = await round(lib('two'));
  expect([second.word, isRunning(first.pid)]).toEqual(['two', false]);

  // It stays up through a round that fails.
  expect((await round({ 'api/src/main.ts': 'const = 1;' })).word).toBeUndefined();
  expect(await round({ 'api/src/main.ts': server })).toEqual(second);

  const third = await round({ 'api/.env': 'A=2' });
  expect(third.pid).not.toBe(second.pid);

  process.kill(third.pid, 'SIGKILL');
  await session.until('The service was killed by SIGKILL.');
  const fourth = await round({ 'cases.txt': '2' });
  expect(isRunning(fourth.pid)).toBe(true);

  session.type(keys.enter);
  expect(await session.ended).toBe(0);
  expect(isRunning(fourth.pid)).toBe(false);
});

test('a job outlives its server, and ends with bgStop, shutdown or its folder', async () => {
  const build = served(files);
  const startJob = async () => {
    const { log } = JSON.parse(await build.ok(['print', 'bgRun']));
    await eventually(() => build.read(log.slice(build.root.length)).includes('up'));
    return pidsIn(build);
  };
  const first = await startJob();
  await build.stopServer();
  expect(JSON.parse(await build.ok(['bgList', '--json']))).toMatchObject([{ id: 1, pid: first[0], status: 'running' }]);
  await build.ok(['bgStop', 'app']);
  expect(first.filter(isRunning)).toEqual([]);

  const second = await startJob();
  build.remove('target/.jobs');
  await allGone(second);

  const third = await startJob();
  await build.ok(['shutdown']);
  expect(third.filter(isRunning)).toEqual([]);
});
