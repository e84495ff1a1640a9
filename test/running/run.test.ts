import { expect, test } from 'vitest';
import { rig } from '../rig.ts';
import { keys, terminal } from '../terminal.ts';

const program = (text: string) => ({ 'package.json': { name: 'app', main: 'main.cjs' }, 'main.cjs': text });

test('passes the arguments unchanged, and only to the project that was named', async () => {
  const echo = (name: string) => `console.log(JSON.stringify(['${name}', ...process.argv.slice(2)]));`;
  const build = rig({
    'package.json': { name: 'root', main: 'main.cjs', workspaces: ['member'] },
    'main.cjs': echo('root'),
    'member/package.json': { name: 'member', main: 'main.cjs' },
    'member/main.cjs': echo('member'),
  });
  const args = [
    'two words',
    `'single' "double"`,
    '$HOME',
    '{"a": [1]}',
    '',
    'a;b',
    '\\',
    '*',
    '--help',
    '--',
    '--force',
  ];
  expect(await build.ok(['run', ...args, ';', 'member/run', 'own'])).toBe(
    `${JSON.stringify(['root', ...args])}\n["member","own"]`,
  );
});

test('gives the program standard input, and exits with its status', async () => {
  const build = rig(program('process.stdin.pipe(process.stdout); process.exitCode = 23;'));
  expect(await build.run(['run'], { input: 'typed\n' })).toMatchObject({ code: 23, stdout: 'typed\n' });
});

test('gives a program that prompts the terminal', async () => {
  const asks = `
    const lines = require('node:readline').createInterface(process.stdin, process.stdout);
    lines.question('Name? ', (name) => { console.log('Hello', name, process.stdin.isTTY); lines.close(); });`;
  const session = terminal(rig(program(asks)), ['run']);
  await session.until('Name?');
  session.type(`world${keys.enter}`);
  await session.until('Hello world true');
  expect(await session.ended).toBe(0);
});

test('fails when the program dies from a signal', async () => {
  const { code, stderr } = await rig(program("process.kill(process.pid, 'SIGKILL');")).run(['run']);
  expect(stderr).toContain('main.cjs was killed by SIGKILL.');
  expect(code).toBe(137);
});

test('restarts the program under ~, after letting it clean up', async () => {
  const server = (name: string) => `
    process.on('SIGTERM', () => { console.log('${name} stops'); process.exit(); });
    setInterval(() => {}, 1000);
    console.log('${name} listens');`;
  const build = rig({ 'package.json': { name: 'app' }, 'src/main.ts': server('first') });
  const watch = build.start(['~run']);
  await watch.until('first listens');
  build.write({ 'src/main.ts': server('second') });
  await watch.until('second listens');
  expect(watch.output.stdout).toBe('first listens\nfirst stops\nsecond listens\n');
});

test('connectInput keeps standard input from a program, or gives it to one whose output is logged', async () => {
  const build = rig(program("console.log(`read <${require('node:fs').readFileSync(0)}>`);"));
  const withSettings = (settings: object) => {
    build.write({ 'tsbt.config.json': { settings } });
    return build.run(['run'], { input: 'typed' });
  };
  expect((await withSettings({ connectInput: false })).stdout).toBe('read <>\n');
  expect(await withSettings({ outputStrategy: 'logged' })).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining('read <typed>'),
  });
});

test('asks which main module to run, and under ~ asks once', async () => {
  const build = rig({
    'package.json': { name: 'app', bin: { one: 'bin/one.cjs', two: 'bin/two.cjs' } },
    'bin/one.cjs': "console.log('ran one');",
    'bin/two.cjs': "console.log('ran two');",
  });
  const session = terminal(build, ['~run']);
  await session.until('Which main module of app?');
  await session.until('bin/two.cjs');
  session.type(keys.down + keys.enter);
  await session.until('ran two');
  await session.until('Waiting for changes');
  build.write({ 'bin/two.cjs': "console.log('two again');" });
  expect(await session.until('two again')).not.toContain('Which');
  await session.until('Waiting for changes');
  session.type(keys.enter);
  expect(await session.ended).toBe(0);
});
