import { describe, expect, test, type TestContext } from 'vitest';
import { keys } from '../terminal.ts';
import { files } from './fixture.ts';
import { eventually, isRunning, served, type ServedRig } from './rig.ts';

/** Waits until the processes of `family.cjs` are gone, of which the first must have had time to clean up. */
async function expectNoOrphans(build: ServedRig) {
  const pids: number[] = JSON.parse(build.read('pids'));
  await eventually(() => !pids.some(isRunning));
  expect(build.exists('cleaned')).toBe(true);
  build.remove('cleaned');
}

describe.concurrent.each(['on', 'off'])('with the server %s', (mode) => {
  const start = (context: TestContext) => {
    const build = served(files, context);
    build.env.TSBT_SERVER = mode;
    return build;
  };

  test('Ctrl-C and closing the terminal end whole process groups, and nothing is stored', async (context) => {
    const build = start(context);
    // The program catches the interrupt and exits with 0. Had that been stored, it would not start again.
    for (const [task, how] of [
      ['cached', 'Ctrl-C'],
      ['cached', 'close'],
      ['foreground', 'Ctrl-C'],
      ['spawned', 'Ctrl-C'],
    ]) {
      // With `stubborn`, its own child has to be killed.
      const screen = build.terminal([
        task!,
        'family.cjs',
        ...(task === 'cached' && how === 'Ctrl-C' ? ['stubborn'] : []),
      ]);
      await screen.until('family is up');
      if (how === 'close') void screen.close();
      else screen.type(keys.ctrlC);
      const status = await screen.ended;
      if (how !== 'close') expect(status).toBe(130);
      await expectNoOrphans(build);
    }
  });

  test('arguments arrive unchanged, and a death from a signal fails the task', async (context) => {
    const build = start(context);
    const args = ['a b', `it's "so"`, '$HOME', '{"a": [1, "\\n"]}', '', 'é\n', '--debug'];
    const { stdout } = await build.run(['foreground', 'echo.cjs', ...args, ';', 'foreground', 'echo.cjs']);
    expect(stdout).toBe(`${JSON.stringify(args)}\n[]\n`);
    const killed = await build.run(['foreground', '-e', 'process.kill(process.pid, "SIGKILL")']);
    expect(killed).toMatchObject({ code: 137, stderr: expect.stringContaining('was killed by SIGKILL') });
  });

  test('a task and its programs get the terminal', async (context) => {
    const build = start(context);
    const read = `console.log('tty ' + process.stdin.isTTY + '?'); process.stdin.once('data', (d) => process.exit(+d))`;
    const screen = build.terminal(['size', 'ask', 'foreground', '-e', read], { columns: 90 });
    await screen.until('tty true 90.');
    screen.resize(70, 20);
    await screen.until('now 70.');
    await screen.until('Name? ');
    screen.type(`Ada${keys.enter}`);
    await screen.until('Hello Ada');
    await screen.until('tty true?');
    screen.type(`7${keys.enter}`);
    expect(await screen.ended).toBe(7);
  });
});

describe.concurrent('the server', () => {
  test("cancels a killed client's command, and kills children that ignore signals", async (context) => {
    const build = served(files, context);
    for (const args of [
      ['foreground', 'family.cjs'],
      ['cached', 'family.cjs', 'stubborn'],
    ]) {
      const client = build.start(args);
      await client.until('family is up');
      client.child.kill('SIGKILL');
      await expectNoOrphans(build);
    }
    expect(Number(await build.ok(['print', 'pid']))).toBe(build.serverPid());
  });

  test('is replaced when a task keeps it from hearing Ctrl-C', async (context) => {
    const build = served(files, context);
    const client = build.start(['spin']);
    await client.until('spinning');
    const pid = build.serverPid()!;
    client.child.kill('SIGINT');
    expect((await client.ended).code).toBe(130);
    await eventually(() => !isRunning(pid));
  });

  test('is replaced when such a task has lost its client', async (context) => {
    const build = served(files, context);
    const client = build.start(['spin']);
    await client.until('spinning');
    const pid = build.serverPid()!;
    client.child.kill('SIGKILL');
    await client.ended;
    expect(await build.ok(['print', 'name'])).toBe('app');
    expect(isRunning(pid)).toBe(false);
  });
});
