import { expect, test } from 'vitest';
import { rig } from '../rig.ts';

const workspace = { 'package.json': { name: 'root', workspaces: ['p/*'] } };

test('arguments arrive unchanged, and a script that runs alone has the standard streams', async () => {
  const build = rig({
    'package.json': { scripts: { echo: 'node echo.js' } },
    'echo.js': 'console.log(JSON.stringify([...process.argv.slice(2), require("fs").readFileSync(0, "utf8")]))',
  });
  const args = ['a b', '', `it's "x"`, '$HOME `id` *', '{"a":[1]}', 'x;y', 'é\\', 'one\ntwo', '--force'];
  expect(JSON.parse(await build.ok(['script', 'echo', ...args], { input: 'typed' }))).toEqual([...args, 'typed']);
  expect(JSON.parse(await build.ok(['echo', '--', '--force']))).toEqual(['--force', '']);
});

test('two scripts are two commands, and a member is current in its own folder', async () => {
  const member = (name: string) => ({ name, scripts: { one: `echo one ${name}`, two: 'echo two $INIT_CWD' } });
  const build = rig({ ...workspace, 'p/é a/package.json': member('a'), 'p/b/package.json': member('b') });
  expect(await build.ok(['one', 'two'], { cwd: 'p/é a' })).toBe(`one a\ntwo ${build.path('p/é a')}`);
  expect(await build.ok(['--filter', 'b', 'one'], { cwd: 'p/é a' })).toBe('one b');
});

test('scripts that ask questions take turns at the terminal', async () => {
  const ask = (name: string) => ({ name, scripts: { ask: `echo ${name} asks; read answer; echo $answer > answer` } });
  const build = rig({
    ...workspace,
    'tsbt.config.json': { settings: { scriptOptions: { ask: { interactive: true } } } },
    'p/a/package.json': ask('a'),
    'p/b/package.json': ask('b'),
  });
  const { child, output, until, ended } = build.start(['--warn', 'ask']);
  await until('asks');
  const [first, second] = output.stdout.startsWith('a') ? 'ab' : 'ba';
  child.stdin.write('yes\n');
  await until('asks', 2);
  child.stdin.end('no\n');
  expect((await ended).code).toBe(0);
  expect([build.read(`p/${first}/answer`), build.read(`p/${second}/answer`)]).toEqual(['yes\n', 'no\n']);
});

test('scripts that never end all start, whatever the limit, and all stop on an interrupt', async () => {
  const dev = (name: string) => ({ name, scripts: { dev: 'echo $$ > pid; printf "lis%s\\n" tening; exec sleep 600' } });
  const build = rig({ ...workspace, 'p/a/package.json': dev('a'), 'p/b/package.json': dev('b') });
  const { child, until, ended } = build.start(['--concurrency', '1', 'dev']);
  await until('listening', 2);
  child.kill('SIGINT');
  expect((await ended).code).toBe(130);
  for (const name of 'ab') expect(() => process.kill(Number(build.read(`p/${name}/pid`)), 0)).toThrow('ESRCH');
});
