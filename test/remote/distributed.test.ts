import * as fs from 'node:fs';
import { join } from 'node:path';
import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Durations } from '../../plugins/distributed/durations.ts';
import { checkout, contentsOf, shop, warningsOf } from './checkouts.ts';
import { freePort, hasRedis, startCacheServer, startRedis } from './servers.mjs';

const files = shop(
  `
  plugins.distributeAbove.in(tsbt.ThisBuild).set(0),
  plugins.distributeAbove.in(stay).set(false),
  plugins.distributeAbove.in(quick).set(60_000),
  bundles.map((key, index) =>
    key.from({ built: plugins.compile.in(app, tsbt.Compile), text: files('text.txt'), theme: env('THEME') }, async (_, context) => {
      const root = context.project.directory;
      context.log.info('Bundling ' + index + ' in ' + root);
      context.log.info('The password is ' + process.env.TSBT_REDIS_PASSWORD);
      if (process.env.HANG) await new Promise((end) => context.signal.addEventListener('abort', end));
      fs.mkdirSync(root + '/out', { recursive: true });
      fs.writeFileSync(root + '/out/' + index, index + fs.readFileSync(root + '/app/dist/index.js', 'utf8'));
      return root + '/out/' + index;
    }, { cache: { outputs: ['out/' + index] } }),
  ),
  taskKey('every', '').set(tsbt.parallel(bundles)),
  [stay, quick].map((key) => key.from({ count: env('COUNT') }, () => {}, { cache: { narrow: { count: () => ({}) } } })),
  taskKey('broken', '').from({}, (_, { log, project }) => {
    log.warn('Something is odd.');
    throw new tsbt.BuildError('It broke in ' + project.directory + '.', { hint: 'Mend it.' });
  }, { cache: {} }),
  taskKey('flaky', '').from({}, () => {
    if (process.env.FLAKE) throw new tsbt.BuildError('It has flaked.');
  }, { cache: {} }),
  taskKey('deploy', '').from({}, (_, { project }) => fs.writeFileSync(project.directory + '/deployed', '')),
  taskKey('release', '').set(tsbt.dynamicTask({}, () => tsbt.sequential(
    tsbt.task({}, () => 'made', { cache: {} }),
    tsbt.task({}, (_, { project }) => fs.writeFileSync(project.directory + '/deployed', '')),
  ))),
  `,
  `const bundles = [0, 1, 2, 3].map((index) => taskKey('bundle' + index, ''));
   const [stay, quick] = ['stay', 'quick'].map((name) => taskKey(name, ''));`,
);
files['text.txt'] = 'one';
const outputs = ['out', 'app/dist', 'util/dist'];

test("a task's time is expected to be its last, or else that of the same task in other projects", () => {
  const durations = new Durations();
  durations.load({ 'a/compile': '10', 'b/compile': '20', 'a/test': '9000', 'b/test': 'junk' });
  expect(['a/test', 'b/test', 'c/compile'].map((id) => durations.expected(id))).toEqual([9000, undefined, undefined]);
  durations.note('c/compile', 60);
  expect(durations.expected('d/compile')).toBe(30);
});

test('with no Redis, tasks run here after one warning; with no remote cache, nothing does', async () => {
  const build = checkout(files);
  const url = `redis://:hunter2@127.0.0.1:${await freePort()}`;
  const refused = await build.run(['--distribute', url, 'quick']);
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringContaining('--distribute needs a remote cache')]);
  const outcome = await build.run(['--debug', '--distribute', url, 'quick', 'release'], {
    env: { TSBT_REMOTE_CACHE: '../shared' },
  });
  expect([outcome.code, warningsOf(outcome)]).toEqual([0, [expect.stringContaining('ECONNREFUSED')]]);
  expect(outcome.stderr.match(/Cannot use Redis/g)).toHaveLength(1);
  expect(outcome.stderr).not.toContain('hunter2');
});

if (!hasRedis) process.stderr.write('Skipping the tests of distributed runs: redis-server is not installed.\n');

describe.skipIf(!hasRedis)('with Redis', () => {
  let redis, cache;
  let teams = 0;
  beforeAll(async () => {
    [redis, cache] = await Promise.all([startRedis('--requirepass', 'hunter2'), startCacheServer()]);
  });
  afterAll(() => Promise.all([redis?.stop(), cache?.stop()]));

  /** Makes checkouts that share a queue and a remote cache with no other test. */
  function fleet(common = files) {
    const team = `team${teams++}`;
    const env = {
      TSBT_REMOTE_CACHE: `${cache.url}?slug=${team}`,
      TSBT_REMOTE_CACHE_TOKEN: cache.token,
      TSBT_REDIS_PASSWORD: 'hunter2',
      TSBT_QUEUE: team,
    };
    const machine = (changes = {}, more = {}) => checkout({ ...common, ...changes }, { ...env, ...more });
    const agent = async (build = machine()) => {
      const started = build.start(['agent', '--jobs', '1', redis.url]);
      await started.until('is serving the queue');
      return { ...started, build };
    };
    return { team, machine, agent };
  }
  const distribute = (...commands) => ['--distribute', redis.url, ...commands];
  const doneByAgents = ({ reason }) =>
    Object.keys(reason)
      .filter((key) => reason[key]?.includes('done by the agent'))
      .sort();

  test('with two agents, one killed midway, the outputs are those of a local build', async () => {
    const { machine, agent } = fleet();
    const [local, coordinator] = [checkout(files), machine()];
    const [doomed] = await Promise.all([agent(machine({}, { HANG: '1' })), local.ok(['every'])]);
    const summary = join(coordinator.outside, 'summary.json');
    const run = coordinator.start(distribute('--summary', summary, 'every'));
    // The log arrives while the task is still running.
    await run.until('Bundling');
    const survivor = await agent();
    doomed.child.kill('SIGKILL');
    const outcome = await run.ended;

    expect([outcome.code, warningsOf(outcome)]).toEqual([
      0,
      [expect.stringContaining('is gone, so the task starts again')],
    ]);
    expect(contentsOf(coordinator, ...outputs)).toEqual(contentsOf(local, ...outputs));
    const { tasks } = JSON.parse(fs.readFileSync(summary, 'utf8'));
    const doneBy = ({ child }) =>
      tasks.filter(({ reason }) => reason?.endsWith(`-${child.pid}`)).map(({ key, status }) => `${key} ${status}`);
    expect(doneBy(doomed)).toEqual(expect.arrayContaining(['util/Compile/compile ran', 'app/Compile/compile ran']));
    expect(doneBy(survivor).sort()).toEqual([0, 1, 2, 3].map((index) => `build/bundle${index} ran`));
    expect(outcome.stderr.split(`in ${coordinator.root}\n`)).toHaveLength(6);
    expect(outcome.stderr).toContain('The password is ${TSBT_REDIS_PASSWORD}');
    expect(await coordinator.ok(['print', 'bundle1'])).toBe(coordinator.path('out/1'));
  });

  test('a failure appears as in a local run; quick and uncached work stays here; a job can run nothing else', async () => {
    const { team, machine, agent } = fleet();
    const [worker, coordinator] = [await agent(), machine()];
    const linesOf = ({ code, stderr }) => [code, ...stderr.split('\n').filter((line) => !/\d m?s\b/.test(line))];
    const remote = await coordinator.run(distribute('broken'));
    await worker.until('broken failed');
    expect(linesOf(remote)).toEqual(linesOf(await coordinator.run(['broken'])));
    expect(remote.stderr).toMatch(/tsbt.config.ts:\d+: build\/broken: It broke in /);

    expect(doneByAgents(await coordinator.summarize(distribute('stay', 'quick', 'release')))).toEqual([
      'build/quick',
      'build/release',
    ]);
    expect(doneByAgents(await coordinator.summarize(distribute('--force', 'quick', 'release')))).toEqual([
      'build/release',
    ]);
    expect(coordinator.exists('deployed')).toBe(true);

    // The agent could still restore the success that a forced run has shown to be luck.
    const flaking = { env: { FLAKE: '1' } };
    await coordinator.ok(distribute('flaky'));
    expect((await coordinator.run(['--force', 'flaky'], flaking)).code).toBe(1);
    expect((await coordinator.run(distribute('flaky'), flaking)).stderr).toContain('It has flaked.');
    const within = await worker.build.run(distribute('broken'));
    expect(within.stderr).toContain("it runs in the coordinator's own checkout");

    const connection = new Redis(redis.url, { password: 'hunter2' });
    const [listener, queue] = [connection.duplicate(), new Queue(team, { connection, prefix: 'tsbt:v1' })];
    onTestFinished(() => queue.close().then(() => [connection, listener].forEach((each) => each.disconnect())));
    for (const key of await connection.keys(`tsbt:v1:${team}:[eim]*`))
      expect(await connection.ttl(key), key).toBeGreaterThan(0);
    await listener.subscribe(`tsbt:v1:${team}:run:mine`);
    await queue.add('junk', { command: 'touch deployed' });
    await queue.add('deploy', {
      run: 'mine',
      ticket: 0,
      key: 'deploy',
      task: '///deploy/0',
      fingerprint: [],
      refusedBy: [],
    });
    await worker.until('Refused deploy: its build has no such cached task.');
    expect(worker.build.exists('deployed')).toBe(false);
  });

  test('an agent that differs says how, and the work goes to another, or stays here', async () => {
    const { machine, agent } = fleet();
    const odd = await agent(
      machine({ 'util/src/index.ts': "export const price = '';\n", 'text.txt': 'two' }, { THEME: 'dark' }),
    );
    const [first, second] = [machine(), machine({}, { THEME: 'light' })];
    const alone = await first.summarize(distribute('--debug', 'bundle0'));
    expect([alone.code, doneByAgents(alone).filter((key) => !key.startsWith('build/Compile'))]).toEqual([0, []]);
    expect(warningsOf(alone)).toHaveLength(1);
    expect(alone.stderr).toContain(
      'refused util/Compile/compile: its checkout or environment differs in util/src/index.ts.',
    );
    // Its own sources are the same, but it would be checked against other declarations.
    expect(alone.stderr).toContain(
      'refused app/Compile/compile: its checkout or environment differs in what went into util/Compile/compile.',
    );
    expect(alone.stderr).toContain('differs in text.txt, the variable THEME and what went into app/Compile/compile.');

    await agent(machine({}, { THEME: 'light' }));
    expect(doneByAgents(await second.summarize(distribute('every')))).toHaveLength(4);
    expect(odd.build.exists('out')).toBe(false);
  });

  test('an interrupt reaches the agent; when the last agent dies, or there is none, tasks run here', async () => {
    const { machine, agent } = fleet();
    const [worker, coordinator] = [await agent(machine({}, { HANG: '1' })), machine()];
    const interrupted = coordinator.start(distribute('bundle0'));
    await interrupted.until('Bundling');
    interrupted.child.kill('SIGINT');
    expect((await interrupted.ended).code).toBe(130);
    await worker.until('Dropped build/bundle0');

    const run = coordinator.start(distribute('every'));
    await run.until('Bundling');
    worker.child.kill('SIGTERM');
    const outcome = await run.ended;
    expect([outcome.code, fs.readdirSync(coordinator.path('out')).length]).toEqual([0, 4]);
    expect(outcome.stderr).toContain('No agent is serving the queue');
    expect((await worker.ended).code).toBe(130);
  });

  test('tests and scripts run on an agent, which is waited for and leaves when it is idle', async () => {
    const { machine } = fleet({
      'package.json': { name: 'kit', type: 'module', scripts: { pack: 'node pack.js', test: 'node --test' } },
      'tsbt.config.json': { settings: { distributeAbove: 0, scriptOptions: { pack: { outputs: ['packed'] } } } },
      '.gitignore': 'packed\n',
      'pack.js': "import fs from 'node:fs'; fs.writeFileSync('packed', 'all'); console.log('Packed it.');",
      'test/sum.test.js': "import { test } from 'node:test'; test('adds', () => {});",
    });
    const coordinator = machine();
    const summary = join(coordinator.outside, 'summary.json');
    const running = coordinator.start(distribute('--summary', summary, '--agents', '1', 'test', 'script pack'));
    await running.until('Waiting for an agent.');
    const worker = await machine().run(['agent', redis.url, '--idle', '3']);
    const outcome = await running.ended;
    const { tasks } = JSON.parse(fs.readFileSync(summary, 'utf8'));
    const reason = Object.fromEntries(tasks.map((task) => [task.key, task.reason]));
    expect(doneByAgents({ reason }), outcome.stderr).toEqual(expect.arrayContaining(['kit/Test/test', 'kit/pack']));
    expect(outcome.stderr).toMatch(/Tests: 1 passed[^]*Packed it/);
    expect([coordinator.read('packed'), worker.code]).toEqual(['all', 0]);
    expect((await coordinator.run(['testQuick'])).stderr).toContain('Skipped 1 test file');
  });

  test('tests that fail on an agent are in the report here, and no longer count as passed', async () => {
    const { machine, agent } = fleet({
      'package.json': { name: 'kit', type: 'module', scripts: { test: 'node --test' } },
      'tsbt.config.json': { settings: { distributeAbove: 0 } },
      'test/sum.test.js': `import fs from 'node:fs'; import { test } from 'node:test';
        test('adds', () => { if (fs.realpathSync('..') !== process.env.LUCKY) throw new Error('Wrong in ' + process.cwd()); });`,
    });
    const coordinator = machine();
    coordinator.env.LUCKY = coordinator.outside;
    await Promise.all([agent(machine({}, { LUCKY: coordinator.outside })), coordinator.ok(['test'])]);
    const outcome = await coordinator.run(distribute('--force', 'test'));
    expect([outcome.code, outcome.stderr]).toEqual([1, expect.stringContaining('1 of 1 test failed')]);
    expect(coordinator.read('target/kit/test-reports/test.xml')).toContain(`Wrong in ${coordinator.root}`);
    expect((await coordinator.run(['testQuick'])).stderr).toContain('Tests: 1 passed');
  });
});
