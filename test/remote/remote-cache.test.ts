import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { hashText } from '../../plugins/cache/file/hash.ts';
import { readListing, writeListing } from '../../plugins/cache/shared/listing.ts';
import { unwrap, wrap } from '../../plugins/remote-cache/envelope.ts';
import { accessHere } from '../../plugins/remote-cache/folder-calls.ts';
import { FolderStore } from '../../plugins/remote-cache/folder-store.ts';
import { gate } from '../kernel/memory-build.ts';
import { checkout, contentsOf, shop, warningsOf } from './checkouts.ts';
import { gather, listen, plainServer } from './plain-server.ts';
import { freePort, startCacheServer } from './servers.mjs';

let turbo;
beforeAll(async () => void (turbo = await startCacheServer()));
afterAll(() => turbo?.stop());

/** A build of cached tasks `t0`, `t1` and so on, which `all` needs. Each writes `out/<name>`. */
const tasks = (count, more = '') => ({
  'tsbt.config.ts': `
    import * as fs from 'node:fs';
    import { parallel, project, taskKey } from 'tsbt';
    import { remoteCache } from 'tsbt/plugins';
    const keys = Array.from({ length: ${count} }, (_, index) => taskKey('t' + index, ''));
    const write = (name) => (_, { project }) => {
      fs.mkdirSync(project.directory + '/out', { recursive: true });
      fs.writeFileSync(project.directory + '/out/' + name, name);
    };
    export default project().settings(
      keys.map((key, index) => key.from({}, write('t' + index), { cache: { outputs: ['out/t' + index] } })),
      taskKey('every', '').set(parallel(keys)),
      ${more}
    );
  `,
});

test('another checkout restores from a Turborepo server, for each state of what the compiler read', async () => {
  const large = `taskKey('large', '').from({}, (_, { project, log }) => {
    log.info('Made it in ' + project.directory + ' with ' + process.env.TSBT_REMOTE_CACHE_TOKEN);
    fs.writeFileSync(project.directory + '/large.bin', randomBytes(20_000_000), { mode: 0o755 });
  }, { cache: { outputs: ['large.bin'] } })`;
  const files = shop(large, "import { randomBytes } from 'node:crypto';");
  const env = { TSBT_REMOTE_CACHE: turbo.url, TSBT_REMOTE_CACHE_TOKEN: turbo.token, TSBT_REMOTE_CACHE_KEY: 'sesame' };
  const [first, second] = [checkout(files, env), checkout(files, env)];
  await first.ok(['compile', 'large']);
  const expected = contentsOf(first, 'app/dist', 'util/dist');
  // The fingerprint of app stays the same, so this adds a second entry under it.
  first.write({ 'util/src/index.ts': "export const price: string = '1';\n" });
  await first.ok(['compile']);

  expect(await second.ok(['why', 'util/compile'])).toContain('restored');
  const { status, stderr } = await second.summarize(['compile', 'large']);
  const cached = Object.entries(status).filter(([key]) => /(app|util)\/Compile\/compile$|large$/.test(key));
  expect(cached.map(([, each]) => each)).toEqual(['restored', 'restored', 'restored']);
  expect(contentsOf(second, 'app/dist', 'util/dist')).toEqual(expected);
  expect(fs.readFileSync(second.path('large.bin')).equals(fs.readFileSync(first.path('large.bin')))).toBe(true);
  expect(fs.statSync(second.path('large.bin')).mode & 0o100).toBe(0o100);
  expect(stderr).toContain(`Made it in ${second.root} with \${TSBT_REMOTE_CACHE_TOKEN}`);
  expect(warningsOf({ stderr })).toEqual([]);

  // What was downloaded is now in the home folder too.
  second.remove('app/dist');
  second.remove('large.bin');
  const offline = await second.summarize(['--offline', 'compile', 'large']);
  expect(Object.values(offline.status).filter((each) => each === 'restored')).toHaveLength(2);
});

test('read-only mode adds nothing, and a key keeps out what was not signed with it', async () => {
  const env = { TSBT_REMOTE_CACHE: `${turbo.url}?slug=modes`, TSBT_REMOTE_CACHE_TOKEN: turbo.token };
  const run = (more) => checkout(tasks(2), { ...env, ...more }).summarize(['every']);
  await run({ TSBT_REMOTE_CACHE_READ_ONLY: '1' });
  expect(fs.existsSync(join(turbo.folder, 'modes'))).toBe(false);
  await run({});
  const keyed = await run({ TSBT_REMOTE_CACHE_KEY: 'sesame' });
  expect(keyed.status['build/t0']).toBe('ran');
  expect(warningsOf(keyed)).toEqual([expect.stringContaining('it is not signed')]);
  const again = await run({ TSBT_REMOTE_CACHE_KEY: 'sesame', TSBT_REMOTE_CACHE_READ_ONLY: 'true' });
  expect([again.status['build/t0'], warningsOf(again)]).toEqual(['restored', []]);
});

test('a server that hangs, is dead or refuses costs one warning, which shows no secret', async () => {
  const echo = await listen((request, response) => response.writeHead(500, request.headers.authorization).end());
  const cases = [
    [await listen(() => {}), 'it has been late for 0.2 s in all', { TSBT_REMOTE_CACHE_TIMEOUT: '0.2' }],
    [`http://me:hunter2@127.0.0.1:${await freePort()}`, 'ECONNREFUSED'],
    [turbo.url, 'it answered 401 Unauthorized. Check TSBT_REMOTE_CACHE_TOKEN.'],
    [echo, 'it answered 500 Internal Server Error.'],
  ];
  const tell = `taskKey('tell', '').from({}, (_, { log, host: { env } }) =>
    log.info('Told ' + env.TSBT_REMOTE_CACHE_TOKEN + ' ' + env.TSBT_REMOTE_CACHE))`;
  const check = async ([url, cause, more]) => {
    const build = checkout(tasks(12, tell), { TSBT_REMOTE_CACHE: url, TSBT_REMOTE_CACHE_TOKEN: 'hunter2', ...more });
    const outcome = await build.run(['--debug', 'tell', 't0', 'every', 'show remoteCache']);
    expect([outcome.code, warningsOf(outcome)]).toEqual([0, [expect.stringContaining(cause)]]);
    expect(fs.readdirSync(build.path('out'))).toHaveLength(12);
    const [shown, kept] = [outcome.stdout + outcome.stderr, JSON.stringify(contentsOf(build, 'target'))];
    expect(shown.replace(/^.*Told .*$/m, '') + kept).not.toContain('hunter2');
    expect(kept).toContain('Told ${TSBT_REMOTE_CACHE_TOKEN}');
  };
  await Promise.all(cases.map(check));
});

test('uploads hold up no task and end before the command does; downloads run side by side', async () => {
  const server = await plainServer();
  const files = tasks(6, "taskKey('last', '').from({}, (_, { log }) => log.info('The last task has run.'))");
  const env = { TSBT_REMOTE_CACHE: `plain+${server.url}/cache` };
  const uploads = gate();
  server.before = ({ method }) => method === 'PUT' && uploads.opened;
  const first = checkout(files, env).start(['--concurrency', '1', 'every', 'last']);
  await first.until('The last task has run.');
  expect([server.files.size, first.child.exitCode]).toEqual([0, null]);
  uploads.open();
  expect([(await first.ended).code, server.files.size]).toEqual([0, 6]);

  const allAsked = gate();
  server.requests.length = 0;
  server.before = () => (server.requests.length === 6 && allAsked.open(), allAsked.opened);
  const { status } = await checkout(files, env).summarize(['--concurrency', '1', 'every']);
  expect([status['build/every'], server.requests.length]).toEqual(['restored', 6]);
});

test('a build may bring a store of its own, and a mistake in the setting is an error that does not repeat it', async () => {
  const own = `remoteCache.set({
    get: async (name) => (fs.existsSync(process.env.SHELF + name) ? [fs.readFileSync(process.env.SHELF + name)] : undefined),
    put: async (name, pieces) => fs.writeFileSync(process.env.SHELF + name, Buffer.concat([...pieces])),
  })`;
  const first = checkout(tasks(1, own));
  first.env.SHELF = `${first.outside}/shelf-`;
  await first.ok(['t0']);
  const second = checkout(tasks(1, own), { SHELF: first.env.SHELF });
  for (const [place, problem] of [
    ['s3://me:hunter2@bucket', 'is a kind of URL'],
    ['cache.invalid/hunter2', 'is neither a URL with a scheme nor a path'],
  ]) {
    const wrong = await second.run(['t0'], { env: { TSBT_REMOTE_CACHE: place } });
    expect([wrong.code, wrong.stderr]).toEqual([1, expect.stringContaining(`TSBT_REMOTE_CACHE ${problem}`)]);
    expect(wrong.stderr).not.toContain('hunter2');
  }
  expect((await second.summarize(['t0'])).status['build/t0']).toBe('restored');
});

test('a shared folder that hangs costs one warning, and tsbt still exits', async () => {
  const first = checkout(tasks(6));
  const folder = (first.env.TSBT_REMOTE_CACHE = join(first.outside, 'shared'));
  await first.ok(['every']);
  // Opening a pipe that nobody writes to never returns, as on a mount whose server is gone.
  const paths = opened(folder)
    .names()
    .map((name) => join(folder, name.slice(0, 2), name));
  for (const path of paths) fs.rmSync(path);
  execFileSync('mkfifo', paths);
  const outcome = await checkout(tasks(6), { TSBT_REMOTE_CACHE: folder, TSBT_REMOTE_CACHE_TIMEOUT: '0.2' }).run([
    'every',
  ]);
  expect([outcome.code, warningsOf(outcome)]).toEqual([0, [expect.stringContaining('has been late')]]);
});

/** A shared folder as the cache sees it, so that a test can put in what no tsbt would. */
function opened(folder) {
  const store = new FolderStore(folder, accessHere);
  return {
    names: () =>
      fs
        .readdirSync(folder, { recursive: true })
        .map((path) => basename(path))
        .filter((name) => name.length > 2),
    get: async (name) => unwrap(name, await store.get(name), undefined),
    put: async (name, pieces) => store.put(name, [await gather(wrap(name, pieces, undefined))]),
  };
}

const file = (path) => [path, hashText('evil'), 0o644, 4];
const link = (path, target) => [path, `link ${target}`, 0, 0];

test('an entry is refused that reaches outside its declared outputs, goes through a link or is larger than it says', async () => {
  const forgeries = {
    source: [[file('notes.txt')], '"notes.txt" is not among the task\'s declared outputs'],
    climb: [[file('climb/../notes.txt')], 'is not among the task'],
    parent: [[file('../escaped')], '"../escaped" is not among'],
    home: [[file('/home/plugins/evil.plugin.ts')], 'is not among'],
    git: [[file('git/.git/config')], 'is not among'],
    outward: [[link('outward/x', '../../home')], 'the link "outward/x" leads out of the build'],
    winding: [[link('winding/a', '..'), link('winding/b', 'a/..')], 'the link "winding/b" leads out of the build'],
    through: [[link('through/x', '..'), file('through/X/notes.txt')], 'would be written through a link'],
    planted: [[file('planted/x/notes.txt')], 'it would be written through the link "planted/x"'],
    bomb: [[file('bomb/x')], 'it unpacks to more than 4 bytes', Buffer.alloc(3_000_000)],
    huge: [[['huge/x', hashText('evil'), 0o644, 2e10]], 'it unpacks to 20 GB, which is over cacheLimit'],
    swapped: [[file('swapped/x')], 'its contents are not what it says', Buffer.from('good')],
    setuid: [[['setuid/x', hashText('evil'), 0o4755, 4]], 'it is damaged'],
  };
  const files = {
    'notes.txt': 'mine',
    'tsbt.config.ts': `
      import * as fs from 'node:fs';
      import { parallel, project, taskKey } from 'tsbt';
      const names = ${JSON.stringify(Object.keys(forgeries))};
      const keys = names.map((name) => taskKey(name, ''));
      const write = (name) => (_, { project }) => {
        fs.mkdirSync(project.directory + '/' + name, { recursive: true });
        fs.writeFileSync(project.directory + '/' + name + '/made', name);
      };
      export default project().settings(
        keys.map((key, index) => key.from({}, write(names[index]), { cache: { outputs: [names[index]] } })),
        taskKey('every', '').set(parallel(keys)),
      );
    `,
  };
  const first = checkout(files);
  const folder = (first.env.TSBT_REMOTE_CACHE = join(first.outside, 'shared'));
  await first.ok(['every']);
  const store = opened(folder);
  for (const name of store.names()) {
    const { entries, contents } = await readListing(store, name);
    const [outputs, , forged = Buffer.from('evil')] = forgeries[String(contents)];
    await writeListing(store, name, { entries: [{ ...entries[0], outputs }], contents: forged });
  }

  const second = checkout(files, { TSBT_REMOTE_CACHE: folder });
  fs.mkdirSync(second.path('planted'));
  fs.symlinkSync('..', second.path('planted/x'));
  const outcome = await second.summarize(['--debug', 'every']);
  for (const [name, [, cause]] of Object.entries(forgeries)) {
    expect(outcome.stderr.split('\n').find((line) => line.includes(`build/${name} was refused`))).toContain(cause);
    expect([outcome.status[`build/${name}`], second.read(`${name}/made`)]).toEqual(['ran', name]);
  }
  expect(warningsOf(outcome)).toHaveLength(1);
  expect([second.read('notes.txt'), second.exists('../escaped'), second.exists('../home/plugins')]).toEqual([
    'mine',
    false,
    false,
  ]);
});

test('an entry for compile can write no source, no configuration and no hand-written file', async () => {
  const names = ['source', 'sibling', 'manifest', 'shim', 'beside'];
  const files = { 'tsbt.config.json': { projects: Object.fromEntries(names.map((name) => [name, {}])) } };
  for (const name of names) files[`${name}/src/index.ts`] = `export const ${name} = 1;\n`;
  files['beside/tsconfig.json'] = { compilerOptions: { module: 'nodenext' } };
  const first = checkout(files);
  const folder = (first.env.TSBT_REMOTE_CACHE = join(first.outside, 'shared'));
  await first.ok(['compile']);
  const paths = {
    source: 'source/src/added.ts',
    sibling: 'source/src/index.ts',
    manifest: 'manifest/package.json',
    shim: 'shim/dist/by-hand.js',
    beside: 'beside/src/by-hand.js',
  };
  const store = opened(folder);
  for (const name of store.names()) {
    const { entries } = await readListing(store, name);
    const path = paths[entries[0].outputs[0]?.[0].split('/')[0]];
    if (path)
      await writeListing(store, name, {
        entries: [{ ...entries[0], outputs: [file(path)] }],
        contents: Buffer.from('evil'),
      });
  }
  const second = checkout({ ...files, [paths.shim]: 'mine', [paths.beside]: 'mine' }, { TSBT_REMOTE_CACHE: folder });
  const { status } = await second.summarize(['compile']);
  expect(names.map((name) => status[`${name}/Compile/compile`])).toEqual(names.map(() => 'ran'));
  expect(Object.values(contentsOf(second, ...names))).not.toContain('evil');
});
