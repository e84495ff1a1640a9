import { spawn } from '@lydell/node-pty';
import xterm from '@xterm/headless';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bin, rig, type Rig } from '../rig.ts';

/** Tasks that go on when the test creates a file. */
const files = {
  'package.json': { name: 'shop' },
  'src/a,b.ts': '',
  'tsbt.config.js': `
    import { existsSync } from 'node:fs';
    import { setTimeout as delay } from 'node:timers/promises';
    import { BuildError, project, taskKey } from 'tsbt';
    const gate = async (name) => { while (!existsSync(name)) await delay(10); };
    export const [first, second, both, left, right, talk, ask, broken] =
      ['first', 'secondWithALongName', 'both', 'left', 'right', 'talk', 'ask', 'broken'].map((name) => taskKey(name, name));
    const chatter = (name) => async (_, { log }) => {
      for (const turn of [1, 2, 3]) await Promise.resolve(log.info(name + turn));
    };
    export default project().settings(
      first.from({}, async (_, { log }) => { await gate('one'); console.log('from the console'); log.info('logged'); }),
      second.from({}, () => gate('two')),
      both.from({ first, second }, () => {}),
      left.from({}, chatter('left')),
      right.from({}, chatter('right')),
      talk.from({ left, right }, () => {}),
      ask.from({}, async (_, { exec }) => {
        await gate('one');
        await exec('sh', ['-c', 'printf "Name? "; read name; printf "Hello, $name"'], { interactive: true });
        await gate('two');
      }),
      broken.from({}, (_, { log }) => {
        log.info('::add-mask::a');
        console.error('  ::stop-commands::b');
        log.error('src/a,b.ts:3:7 - error TS2322: 100% wrong');
        throw new BuildError('No.\\n::error::c ##[group]d');
      }),
    );`,
};

/** Runs tsbt in a pseudo-terminal, and shows what a terminal makes of its output. */
function inTerminal(build: Rig, command: string, env = {}) {
  const size = { cols: 80, rows: 24 };
  const terminal = new xterm.Terminal({ ...size, allowProposedApi: true });
  const options = { ...size, cwd: build.root, env: { ...build.env, TERM: 'xterm', ...env } };
  const child = spawn(process.execPath, [bin, '--concurrency', '2', command], options);
  let raw = '';
  let isOver = false;
  child.onData((data) => terminal.write(data, () => (raw += data)));
  child.onExit(() => (isOver = true));
  onTestFinished(() => void (isOver || child.kill('SIGKILL')));
  const screen = () => {
    const { active } = terminal.buffer;
    const lines = Array.from({ length: active.length }, (_, row) => active.getLine(row)!.translateToString().trimEnd());
    return lines.join('\n').trim();
  };
  return {
    raw: () => raw,
    type: (text: string) => child.write(text),
    shows: (pattern: RegExp) => expect.poll(screen, { timeout: 30_000, interval: 20 }).toMatch(pattern),
    resize(cols: number) {
      terminal.resize(cols, size.rows);
      child.resize(cols, size.rows);
    },
  };
}

describe('on a terminal', () => {
  test('it shows what runs and what is left, fits a narrower window, and leaves only the log', async () => {
    const build = rig(files);
    const { shows, resize, raw } = inTerminal(build, 'both', { NO_COLOR: '1' });
    await shows(/^. shop\/first.*\n. shop\/secondWithALongName.*\n2 running, 3 left, [\d.]+ m?s$/);
    build.write({ one: '' });
    await shows(/^from the console\n> shop\/first\nlogged\n\n. shop\/second.*\n1 running, 2 left/);
    resize(20);
    await shows(/logged\n+. shop\/sec…LongName\n2 left, [\d.]+ m?s$/);
    resize(80);
    build.write({ two: '' });
    await shows(/^from the console\n> shop\/first\nlogged\n+Done in [\d.]+ m?s \(both: 1 ran\)$/);
    expect(raw().split('\x1b').join('ESC')).not.toMatch(/ESC\[\d+m/);
  });

  test('it gives way to a program that prompts, and spares its unfinished line', async () => {
    const build = rig(files);
    const { shows, type } = inTerminal(build, 'ask');
    await shows(/1 running/);
    build.write({ one: '' });
    await shows(/^Name\?$/);
    type('you\r');
    await shows(/^Name\? you\nHello, you\n\n. shop\/ask/);
    build.write({ two: '' });
    await shows(/^Name\? you\nHello, you\nDone in .*$/);
  });
});

describe('elsewhere', () => {
  test('the lines of tasks that run side by side stay together, with no escape codes', async () => {
    const { stdout, stderr } = await rig(files).run(['--concurrency', '2', 'talk']);
    expect(stdout).toBe('');
    expect(stderr).toMatch(
      /^> shop\/left\nleft1\nleft2\nleft3\n> shop\/right\nright1\nright2\nright3\nDone in [\d.]+ m?s \(talk: 1 ran\)\n$/,
    );
  });

  test('FORCE_COLOR gives colours, and the summary follows the error', async () => {
    const { stderr } = await rig(files).run(['left', 'broken'], { env: { FORCE_COLOR: '1' } });
    const last = stderr.trimEnd().split('\n').at(-1);
    expect(last).toContain('\x1b[31mFailed after');
    expect(last).toContain('(left: 1 ran; broken: 1 failed)');
  });

  test('on GitHub Actions the only commands are groups and annotations', async () => {
    const build = rig(files);
    const env = { GITHUB_ACTIONS: 'true', GITHUB_WORKSPACE: build.outside };
    const { stderr } = await build.run(['left', 'broken'], { env });
    expect(stderr.split('\n').filter((line) => /^\s*::|##\[/.test(line))).toEqual([
      '::group::shop/left',
      '::endgroup::',
      '::group::shop/broken',
      '::endgroup::',
      '::error file=build/src/a%2Cb.ts,line=3,col=7,title=TS2322::100%25 wrong',
      expect.stringMatching(/^::error file=build\/tsbt.config.js,line=\d+::shop\/broken: No\.$/),
    ]);
  });
});
