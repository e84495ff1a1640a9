import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bin, rig, type Files, type Rig } from '../rig.ts';
import { eventually, isRunning } from '../server/rig.ts';
import { invoke } from './driver.ts';

/** A build whose task `work` has this body, and reads `src/` and writes `out/`. */
function buildWith(body: string, files: Files = {}, inputs = '') {
  return rig({
    'package.json': { name: 'app' },
    'src/a.txt': 'one',
    'tsbt.config.ts': `
      import * as fs from 'node:fs';
      import { env, files, project, taskKey } from 'tsbt';
      import { taskCache } from 'tsbt/plugins';
      export default project().settings(
        taskKey('work', '').from({ paths: files('src/**'), ${inputs} }, async (values, context) => {
          const at = (path) => context.project.directory + '/' + path;
          const text = values.paths.map((path) => fs.readFileSync(path, 'utf8')).join();
          fs.mkdirSync(at('out'), { recursive: true });
          fs.writeFileSync(at('out/all.txt'), text);
          ${body}
        }, { cache: { outputs: ['out/**'] } }),
      );`,
    ...files,
  });
}

const work = async (build: Rig, options = {}) => (await invoke(build, ['work'], options)).status;

function filesUnder(folder: string) {
  const paths = fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
  return paths.map((path) => join(folder, path)).filter((path) => fs.lstatSync(path).isFile());
}

const stored = (build: Rig) => filesUnder(join(build.home, 'cache')).filter((path) => !path.endsWith('ledger'));
const blobOf = (build: Rig, text: string) => stored(build).find((path) => fs.readFileSync(path, 'utf8') === text)!;

test('an edit that keeps the size and the time is seen, by this process and by the next', async () => {
  const build = buildWith('');
  const edit = (text: string) => {
    build.write({ 'src/a.txt': text });
    fs.utimesSync(build.path('src/a.txt'), 1000, 1000);
  };
  edit('one');
  expect([await work(build), await work(build)]).toEqual(['ran', 'fresh']);
  edit('two');
  expect([await work(build), await work(build)]).toEqual(['ran', 'fresh']);
  edit('six');
  expect((await build.summarize(['work'])).reason).toEqual({ 'app/work': 'src/a.txt changed' });
  expect(build.read('out/all.txt')).toBe('six');
});

test.each([
  ['edited', `fs.writeFileSync(at('src/a.txt'), 'two')`],
  ['edited and put back', `fs.writeFileSync(at('src/a.txt'), 'two'); fs.writeFileSync(at('src/a.txt'), 'one')`],
  ['added', `fs.writeFileSync(at('src/b.txt'), 'two')`],
  ['edited after it was found to be read', `taskCache(context).read(['extra']); fs.writeFileSync(at('extra'), 'two')`],
])('a result is not kept if a source is %s while the task runs', async (_, edit) => {
  const build = buildWith(`if (context.host.env.MEDDLE) { await new Promise((go) => setTimeout(go, 15)); ${edit}; }`);
  expect(await work(build, { env: { MEDDLE: '1' } })).toBe('ran');
  expect(stored(build)).toEqual([]);
  build.write({ 'src/a.txt': 'one' });
  fs.rmSync(build.path('src/b.txt'), { force: true });
  expect(await invoke(build, ['work'])).toMatchObject({
    status: 'ran',
    reason: expect.stringContaining('changed while it ran'),
  });
  expect(await work(build)).toBe('fresh');
});

test('ignored and linked inputs count, and bad links do no harm', async () => {
  const build = buildWith('', {
    '.gitignore': 'src/local.txt\n',
    'src/local.txt': 'x',
    '../linked.txt': 'y',
    'shared/z.txt': 'z',
  });
  const links = { file: '../../linked.txt', folder: '../shared', dangling: 'nowhere', self: 'self', up: '.' };
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, build.path(`src/${name}`));
  expect([await work(build), await work(build)]).toEqual(['ran', 'fresh']);
  for (const path of ['src/local.txt', '../linked.txt', 'shared/z.txt', 'src/nowhere']) {
    build.write({ [path]: `new ${path}` });
    expect(await work(build)).toBe('ran');
    expect(build.read('out/all.txt')).toContain(`new ${path}`);
  }
});

test.each([
  ['missing', (blob: string) => fs.rmSync(blob)],
  ['corrupt', (blob: string) => fs.writeFileSync(blob, 'ONE')],
  ['cut short', (blob: string) => fs.writeFileSync(blob, 'o')],
])('a blob that is %s is a miss, before any output is touched', async (_, damage) => {
  const build = buildWith('', {}, '');
  build.write({
    'tsbt.config.ts': build
      .read('tsbt.config.ts')
      .replace(
        'const text',
        `context.log.info('found ' + (fs.existsSync(at('out/all.txt')) && fs.readFileSync(at('out/all.txt')))); const text`,
      )
      .replace('outputs:', 'incremental: true, outputs:'),
  });
  await work(build);
  build.write({ 'src/a.txt': 'two' });
  await work(build);
  damage(blobOf(build, 'one'));
  build.write({ 'src/a.txt': 'one' });
  expect(await invoke(build, ['work'])).toMatchObject({ status: 'ran', output: expect.stringContaining('found two') });
  build.remove('out');
  expect(await work(build)).toBe('restored');
  expect(build.read('out/all.txt')).toBe('one');
});

test('a damaged index or record is a miss', async () => {
  const build = buildWith('return 41');
  await work(build);
  for (const path of [...stored(build), ...filesUnder(build.path('target/app/tasks'))]) {
    fs.writeFileSync(path, fs.readFileSync(path, 'utf8').replace(':41', ':42'));
  }
  expect(await invoke(build, ['print work'])).toMatchObject({ status: 'ran', output: expect.stringContaining('41') });
});

test('a restore brings back modes, links, empty files and folders, and large files', async () => {
  const build = buildWith(`
    fs.writeFileSync(at('out/run.sh'), 'echo', { mode: 0o755 });
    fs.writeFileSync(at('out/private'), '', { mode: 0o600 });
    fs.writeFileSync(at('out/größe [1].bin'), Buffer.alloc(17_000_000, 'abc'));
    fs.symlinkSync('run.sh', at('out/link'));
    fs.mkdirSync(at('out/empty'));`);
  const listing = () =>
    fs.readdirSync(build.path('out')).map((name) => {
      const { mode, size } = fs.lstatSync(build.path(`out/${name}`));
      return { name, mode, size };
    });
  await work(build);
  const before = listing();
  build.remove('out');
  expect(await work(build)).toBe('restored');
  expect(listing()).toEqual(before);
  expect(fs.readlinkSync(build.path('out/link'))).toBe('run.sh');
  expect(fs.readFileSync(build.path('out/größe [1].bin')).equals(Buffer.alloc(17_000_000, 'abc'))).toBe(true);
  fs.chmodSync(build.path('out/run.sh'), 0o644);
  fs.chmodSync(build.path('out/all.txt'), 0o755);
  expect(await work(build)).toBe('restored');
  expect(listing()).toEqual(before);
});

test('a restore writes through no link', async () => {
  const build = buildWith('', { '../victim/all.txt': 'precious' });
  await work(build);
  for (const link of [fs.symlinkSync, fs.linkSync]) {
    build.remove('out/all.txt');
    link(build.path('../victim/all.txt'), build.path('out/all.txt'));
    expect(await work(build)).toBe('restored');
    expect([build.read('out/all.txt'), build.read('../victim/all.txt')]).toEqual(['one', 'precious']);
  }
  // Where the whole folder leads out of the build, only the task itself may write there.
  build.remove('out');
  fs.symlinkSync('../victim', build.path('out'));
  expect(await work(build)).toBe('ran');
});

test('another checkout restores, with its own paths, and nothing stored holds a path or a secret', async () => {
  const body = `context.log.info('wrote ' + at('out/all.txt') + ' with ' + values.token); return [at('out'), values.token];`;
  const [first, second] = [0, 1].map(() => buildWith(body, {}, `token: env('TOKEN')`));
  const options = { home: first.home, env: { TOKEN: 'hunter-two' } };
  await work(first, options);
  const { status, output } = await invoke(second, ['print work'], options);
  expect(status).toBe('restored');
  expect(output).toContain(`wrote ${second.path('out/all.txt')} with hunter-two`);
  expect(output).toContain(JSON.stringify([second.path('out'), 'hunter-two']));
  const kept = [...stored(first), ...filesUnder(first.path('target/app/tasks'))].map((path) =>
    fs.readFileSync(path, 'utf8'),
  );
  expect(kept).toHaveLength(3);
  expect(kept.join()).not.toMatch(new RegExp(`hunter-two|${first.outside}`));
});

test('--force runs again and replaces the entry, and a forced failure is not covered up', async () => {
  const build = buildWith(
    `if (!context.host.env.SIDE) throw new Error('flaky'); fs.writeFileSync(at('out/side'), context.host.env.SIDE);`,
  );
  await work(build, { env: { SIDE: 'old' } });
  expect(await invoke(build, ['--force', 'work'], { env: { SIDE: 'new' } })).toMatchObject({
    status: 'ran',
    reason: '--force was given',
  });
  build.remove('out');
  expect([await work(build), build.read('out/side')]).toEqual(['restored', 'new']);
  expect((await invoke(build, ['--force', 'work'])).status).toBe('failed');
  expect(await work(build)).toBe('failed');
});

test('a store that cannot be written costs one warning', async () => {
  const build = buildWith('', { '../home/cache': 'a file in the way' });
  const { code, output } = await invoke(build, ['work']);
  expect([code, output.match(/Cannot write to the cache/g)?.length]).toEqual([0, 1]);
  expect(await work(build)).toBe('fresh');
});

test('a child that dies from a signal fails the task, and nothing is stored', async () => {
  const build = buildWith(`await context.exec(process.execPath, ['-e', 'process.kill(process.pid, "SIGKILL")']);`);
  expect(await work(build)).toBe('failed');
  expect(stored(build)).toEqual([]);
});

test('a child that catches the interrupt and exits 0 fails the task, and nothing is stored', async () => {
  const script = `process.on("SIGINT", () => process.exit(0)); console.log("ready"); setInterval(() => {}, 1000)`;
  const build = buildWith(`await context.exec(process.execPath, ['-e', '${script}']);`);
  const { child, until, ended } = build.start(['work']);
  await until('ready\n');
  child.kill('SIGINT');
  expect((await ended).code).toBe(130);
  expect(stored(build)).toEqual([]);
  expect((await invoke(build, ['why work'])).output).toContain('it was interrupted last time');
});

const gated = `
  context.log.info('started');
  await context.host.whileIdle(async () => {
    while (!fs.existsSync(at('go'))) await new Promise((go) => setTimeout(go, 10));
  });
  fs.appendFileSync(at('runs'), 'x');`;

test('two processes take turns at a task, which then runs once', async () => {
  const build = buildWith(gated);
  const first = build.start(['work']);
  await first.until('started');
  const second = build.start(['work']);
  await second.until(`Waiting for another tsbt (process ${first.child.pid}), which is running this task`);
  build.write({ go: '' });
  expect([(await first.ended).code, (await second.ended).code, build.read('runs')]).toEqual([0, 0, 'x']);
});

test('the lock of a process that was killed is taken over, and what only that run wrote goes', async () => {
  const build = buildWith(`fs.writeFileSync(at('out/' + text), 'mine?'); ${gated}`, { 'out/notes.txt': 'notes' });
  // Its parent never reaps it, as the first process of a container may not.
  const parent = build.spawn('sh', ['-c', '"$@" & echo $!; exec cat', 'sh', process.execPath, bin, 'work']);
  await parent.until('started');
  process.kill(parseInt(parent.output.stdout), 'SIGKILL');
  await eventually(() => !isRunning(parseInt(parent.output.stdout)));
  build.write({ go: '', 'src/a.txt': 'two' });
  const { status, output } = await invoke(build, ['work']);
  expect([status, output]).toEqual(['ran', expect.not.stringContaining('running this task')]);
  expect(fs.readdirSync(build.path('out')).sort()).toEqual(['all.txt', 'notes.txt', 'two']);
  expect(output).toContain('The old output out/one may have been edited, so a copy is kept in target/.rescued.');
  expect(build.read('target/.rescued/out/one')).toBe('mine?');
});

test('a process that stays sees each kind of change among many files, which a second thread looks at', async () => {
  const build = rig({
    'package.json': { name: 'app', scripts: { work: 'node work.cjs' } },
    'turbo.json': { tasks: { work: { outputs: ['out/**'] } } },
    'src/a.txt': 'one',
    'work.cjs': `const fs = require('fs'); fs.mkdirSync('out', { recursive: true });
      for (let index = 0; index < 1200; index++) fs.copyFileSync('src/a.txt', 'out/' + index);`,
  });
  const settle = async () => {
    // The thread starts between commands, and takes a few to be of use.
    for (let count = 0; count < 4; count++) {
      expect(await work(build)).toBe('fresh');
      await new Promise((go) => setTimeout(go, 20));
    }
  };
  await work(build);
  await settle();
  build.write({ 'out/0': 'ONE' });
  build.remove('out/1');
  expect([await work(build), build.read('out/0'), build.read('out/1')]).toEqual(['restored', 'one', 'one']);
  await settle();
  build.remove('out');
  expect([await work(build), fs.readdirSync(build.path('out')).length]).toEqual(['restored', 1200]);
  expect((await build.run(['why', 'work'])).stdout).toMatch(/is up to date.*last restored.*out\/0 is missing/s);
  build.write({ 'src/a.txt': 'two' });
  expect([await work(build), build.read('out/1199')]).toEqual(['ran', 'two']);
});

test('a file that a plain function writes in the middle of a command is seen', async () => {
  const build = rig({
    'tsbt.config.ts': `
      import * as fs from 'node:fs';
      import { baseDirectory, files, mapTask, project, taskKey } from 'tsbt';
      const [before, after] = ['before', 'after'].map((name) => taskKey(name, ''));
      const copied = mapTask({ before, baseDirectory }, ({ baseDirectory: here }) => {
        fs.copyFileSync(here + '/from', here + '/to');
        return here + '/to';
      });
      export default project().settings(
        before.from({ paths: files('to') }, () => {}, { cache: {} }),
        after.from({ paths: files(copied) }, ({ paths }) => fs.readFileSync(paths[0], 'utf8'), { cache: {} }),
      );`,
    from: 'one',
    to: 'one',
  });
  await invoke(build, ['after']);
  build.write({ from: 'two' });
  expect((await invoke(build, ['print after'])).output).toBe('two\n');
});

test('a patch to a library that the task imports is a miss', async () => {
  const build = buildWith(`return (await import('motto')).motto;`, {
    'node_modules/motto/package.json': { name: 'motto', version: '1.0.0', type: 'module', main: 'index.js' },
    'node_modules/motto/index.js': `export * from './inner.js';`,
    'node_modules/motto/inner.js': `export const motto = 'before';`,
  });
  await work(build);
  build.write({ 'node_modules/motto/inner.js': `export const motto = 'after';` });
  expect(await build.summarize(['print work'])).toMatchObject({
    stdout: 'after\n',
    reason: { 'app/work': 'the library motto changed' },
  });
});

test('outputs in a target outside the build are checked, and left to the task to write', async () => {
  const build = rig({ 'package.json': { name: 'app', version: '1.0.0' } });
  build.write({ 'tsbt.config.json': { settings: { 'app/target': join(build.outside, 'elsewhere') } } });
  const pack = async () => (await invoke(build, ['package'])).tasks.find(({ key }) => key === 'app/packageBin')?.status;
  expect([await pack(), await pack()]).toEqual(['ran', 'fresh']);
  build.remove('../elsewhere/app-1.0.0.tgz');
  expect(await pack()).toBe('ran');
});
