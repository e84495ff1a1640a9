import { chmodSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { bin, rig } from '../rig.ts';
import { served } from '../server/rig.ts';
import { keys, terminal } from '../terminal.ts';

const files = {
  'package.json': { name: 'shop', version: '1.2.3', workspaces: ['app'] },
  'app/package.json': { name: 'app', type: 'module' },
  'app/src/main.ts': `
    import { createInterface } from 'node:readline/promises';
    const lines = createInterface({ input: process.stdin, output: process.stdout });
    console.log('Hello, ' + (await lines.question('Who? ')).toUpperCase());
    lines.close();`,
  'note.txt': 'first',
  'tsbt.config.ts': `
    import { readFileSync } from 'node:fs';
    import { files, inputKey, parsers, project, taskKey } from 'tsbt';
    export const [wait, note, friends] = ['wait', 'note', 'friends'].map((name) => taskKey(name, ''));
    export const greet = inputKey('greet', '');
    export default project().settings(
      friends.from({}, async () => ['Ada Lovelace', 'Grace']),
      greet.from({ who: parsers.word('<who>', { suggestions: friends }) }, ({ who }) => console.log('Hi ' + who + '!')),
      wait.from({}, (_, { exec }) => exec('node', ['-e', 'console.log("waiting " + 6 * 7); setInterval(() => {}, 1000)'])),
      note.from({ paths: files('note.txt') }, ({ paths }) => console.log('Note: ' + readFileSync(paths[0], 'utf8'))),
    );`,
};

/** Opens the shell. `enter` types a line, and waits for some of its output and for the next prompt. */
async function open(build) {
  const shell = terminal(build);
  await shell.until('shop> ');
  const enter = async (typed, expected, prompt = 'shop> ') => {
    shell.type(typed + keys.enter);
    await shell.until(expected);
    return shell.until(prompt);
  };
  return { shell, enter };
}

describe.each([
  ['through the server', served],
  ['in one process', rig],
])('the shell, %s', (_, create) => {
  test('completes, recalls and searches, and keeps its history for the next time', async () => {
    const build = create(files);
    const { shell, enter } = await open(build);
    await enter(`gre${keys.tab}A${keys.tab}`, 'Hi Ada Lovelace!');
    await enter(`pri${keys.tab}app${keys.tab}Te${keys.tab}baseD${keys.tab}`, build.path('app'));
    shell.type(`pl${keys.tab}${keys.tab}`);
    await shell.until('plugin   plugins\n');
    await enter(`${keys.ctrlU}print version`, '1.2.3');
    await enter('project app', '\n', 'app> ');
    shell.type(`half a line${keys.ctrlC}${keys.ctrlD}`);
    expect(await shell.ended).toBe(0);
    expect(await shell.screen()).toContain('shop> print app/Test/baseDirectory');

    const again = await open(build);
    await again.enter(keys.up + keys.up, '1.2.3');
    await again.enter(`${keys.ctrlR}Love`, 'Hi Ada Lovelace!');
    await again.enter('!pri', '1.2.3');
    await again.enter('!?Ada', 'Hi Ada Lovelace!');
    await again.enter('!:2', '8  greet Ada\\ Lovelace');
    again.shell.type(`quit${keys.enter}`);
    expect(await again.shell.ended).toBe(0);
  });

  test('outlasts Ctrl-C, a program that reads the keyboard, a watch and a broken definition', async () => {
    const build = create(files);
    const { shell, enter } = await open(build);
    shell.type(`wait; greet later${keys.enter}`);
    await shell.until('waiting 42');
    shell.type(keys.ctrlC);
    await shell.until('Interrupted');
    await shell.until('shop> ');
    expect(shell.text).not.toContain('Hi later');

    shell.type(`app/run${keys.enter}`);
    await shell.until('Who? ');
    await enter('ada', 'Hello, ADA');

    shell.type(`~note${keys.enter}`);
    await shell.until('Note: first');
    await shell.until('Enter');
    build.write({ 'note.txt': 'second' });
    await shell.until('Note: second');
    await shell.until('Enter');
    await enter('', '\n');

    build.write({ 'tsbt.config.ts': 'export const = ;' });
    expect(await enter('greet you; greet me', 'Syntax error')).toMatch(/last good one[^]*Hi you![^]*Hi me!/);
    build.write({ 'tsbt.config.ts': files['tsbt.config.ts'].replace('Hi ', 'Yo ') });
    await enter('greet you', 'Yo you!');

    await enter('consoleProject', 'in scope', 'console> ');
    await enter('const all = await value(friends)', 'undefined', 'console> ');
    await enter('all.length + get(version)', '21.2.3', 'console> ');
    await enter('.exit', '\n');
    shell.type(`exit 7${keys.enter}`);
    expect(await shell.ended).toBe(7);
  });

  test('reads a pipe, goes on after a failure, and reports it in its exit status', async () => {
    const input = '\ufeffprint version\r\n\n# a comment\nnope\nproject app\nprint name\n!1\n!!';
    const { code, stdout, stderr } = await create(files).run(['print name', 'shell'], { input });
    expect([code, stdout]).toEqual([2, 'shop\n1.2.3\napp\n0.0.0\n0.0.0\n']);
    expect(stderr).toContain('no command, key or script named nope');
  });
});

test('a shell that starts on a broken build loads it once it is mended', async () => {
  const build = rig({ 'package.json': '{' });
  const shell = terminal(build);
  await shell.until('not valid JSON');
  await shell.until('(no build)> ');
  build.write({ 'package.json': { name: 'mended', version: '4.5.6' } });
  shell.type(`print version${keys.enter}`);
  await shell.until('4.5.6');
  await shell.until('mended> ');
  shell.type(keys.ctrlD);
  expect(await shell.ended).toBe(0);
});

test('consoleProject reads a pipe one line at a time', async () => {
  const input = 'const all = await value(friends)\nnothing.here\nall[1]\nversion\n';
  expect(await rig(files).ok(['consoleProject'], { input })).toMatch(
    /nothing is not defined\n'Grace'\nshop\/version = 1.2.3$/,
  );
});

test('in a piped shell, consoleProject takes the lines up to .exit, and the shell the rest', async () => {
  const input = 'print name\nconsoleProject\n6 * 7\n.exit\nprint version\n';
  expect(await rig(files).ok([], { input })).toBe('shop\n42\n1.2.3');
});

test("completions prints candidates, and the bash script turns them into bash's own words", async () => {
  const build = rig({ ...files, 'bin/tsbt': `#!/bin/sh\nexec "${process.execPath}" "${bin}" "$@"\n` });
  chmodSync(build.path('bin/tsbt'), 0o755);
  expect(await build.ok(['completions', 'clean; show greet '])).toBe('Ada Lovelace\nGrace');
  build.write({ 'steps/ci.txt': '', 'steps/.hidden': '' });
  expect(await build.ok(["completions '< ste'", "completions '< steps/'"])).toBe('steps/\nsteps/ci.txt');
  const script = `
    source <(tsbt completions --script bash)
    try() { COMP_LINE=$1 COMP_POINT=\${#1} _tsbt; printf '[%s]' "\${COMPREPLY[@]}"; echo; }
    try 'tsbt --force clean fri'; try 'tsbt greet A'; try 'tsbt app/test:baseD'; try 'tsbt --fail'; try 'tsbt --filter a'`;
  const { stdout } = await build.spawn('bash', ['-c', script], {
    env: { PATH: `${build.path('bin')}:${process.env.PATH}` },
  }).ended;
  expect(stdout).toBe('[friends ]\n[Ada\\ Lovelace ]\n[baseDirectory ]\n[--fail-fast ]\n[app ]\n');
});
