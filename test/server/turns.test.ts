import { describe, expect, test } from 'vitest';
import { keys } from '../terminal.ts';
import { files } from './fixture.ts';
import { served } from './rig.ts';

const off = { env: { TSBT_SERVER: 'off' } };

describe.concurrent('invocations on one build', () => {
  test('take turns and say what they wait for, with and without the server', async (context) => {
    const build = served(files, context);
    const first = build.start(['hold'], off);
    await first.until('holding');
    const later = [build.start(['hold']), build.start(['hold']), build.start(['hold'], off)];
    const impatient = build.start(['hold']);
    for (const each of [...later, impatient]) await each.until(`Waiting for tsbt hold (process ${first.child.pid})`);
    expect(await build.ok(['completions', 'whoa'])).toBe('whoami');
    impatient.child.kill('SIGINT');
    expect((await impatient.ended).code).toBe(130);
    build.write({ go: '' });
    for (const each of [first, ...later]) expect(await each.ended).toMatchObject({ code: 0, stdout: 'holding\n' });
    expect(build.read('order')).toBe('start end '.repeat(4));
  });

  test('do not wait for a program in the foreground, a persistent task, a prompt or a shell', async (context) => {
    const build = served(files, context);
    const programs = [build.start(['foreground', 'family.cjs']), build.start(['service', 'family.cjs'], off)];
    for (const program of programs) await program.until('family is up');
    const ticker = build.start(['ticker'], { env: { FLAVOUR: 'plum' } });
    await ticker.until('tick plum');
    programs.push(ticker);
    const asking = build.terminal(['ask'], { env: { FLAVOUR: 'mint' } });
    await asking.until('Name? ');
    const shell = build.terminal([], { env: { FLAVOUR: 'lime' } });
    await shell.until('app> ');
    expect(await build.ok(['print', 'version'])).toBe('plain-0');

    asking.type(`Ada${keys.enter}`);
    await asking.until('Hello Ada mint.');
    shell.type(`whoami${keys.enter}`);
    await shell.until('inherited lime');
    await shell.until('app> ');
    shell.type(keys.ctrlD);
    for (const program of programs) program.child.kill('SIGINT');
    expect(await Promise.all([asking.ended, shell.ended])).toEqual([0, 0]);
    for (const program of programs) expect((await program.ended).code).toBe(130);
    expect(ticker.output.stdout).toMatch(/^(tick plum\n)+$/);
  });

  test('wait for a script, although it has the terminal', async (context) => {
    const script = 'echo start >> order; echo holding; until [ -e go ]; do sleep 0.02; done; echo end >> order';
    const build = served({ 'package.json': { scripts: { build: script } } }, context);
    const first = build.start(['build']);
    await first.until('holding\n');
    const second = build.start(['build']);
    await second.until('Waiting for tsbt build');
    build.write({ go: '' });
    await Promise.all([first.ended, second.ended]);
    expect(build.read('order')).toBe('start\nend\n'.repeat(2));
  });

  test('may be started by a task, even with no environment, but not without end', async (context) => {
    const build = served(files, context);
    expect(await build.run(['call', 'print name'])).toMatchObject({ code: 0, stderr: expect.stringMatching(/^app$/m) });
    expect(await build.ok(['call', 'callBare', 'print name'], off)).toBe('');
    expect(await build.run(['again'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('tsbt again calls itself without end.'),
    });
  });
});
