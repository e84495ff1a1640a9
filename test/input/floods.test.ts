import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { LogTails } from '../../plugins/logs/log-tails.ts';
import { appendOutput, Transcript } from '../../plugins/scripted/transcript.ts';
import { Outbox } from '../../plugins/server/outbox.ts';
import { bin, rig, type Rig } from '../rig.ts';
import { eventually, served } from '../server/rig.ts';

const files = {
  'flood.mjs': `
    export function flood(write) {
      for (let count = 0; count < process.env.MEGABYTES * 4; count++) write(Buffer.alloc(2 ** 18 - 1, 'x').toString());
    }`,
  'child.mjs': `
    import { writeFileSync } from 'node:fs';
    import { flood } from './flood.mjs';
    flood((line) => writeFileSync(1, line + '\\n'));`,
  'tsbt.config.mjs': `
    import { writeFileSync } from 'node:fs';
    import { project, taskKey } from 'tsbt';
    import { flood } from './flood.mjs';
    const [speaker, loud, both] = ['speaker', 'loud', 'both'].map((name) => taskKey(name, ''));
    let spoken, logged;
    const [hasSpoken, hasLogged] = [new Promise((done) => (spoken = done)), new Promise((done) => (logged = done))];
    export default project().settings(
      // It has the floor while the other logs.
      speaker.from({}, (_, { log }) => (log.info('first'), spoken(), hasLogged)),
      loud.from({}, async (_, { log, exec }) => {
        await hasSpoken;
        flood(log.info);
        logged();
        flood(console.log);
        await exec(process.execPath, ['child.mjs']);
        log.info('the end');
      }, { cache: {} }),
      both.from({ speaker, loud }, () => writeFileSync('done', '')),
    );`,
};

/** Logs some megabytes in each of three ways, reads nothing until `whenToRead` settles, and then counts them. */
async function flood(build: Rig, megabytes: number, heap: number, whenToRead?: () => Promise<unknown>) {
  Object.assign(build.env, { MEGABYTES: megabytes, NODE_OPTIONS: `--max-old-space-size=${heap}` });
  const child = spawn(process.execPath, [bin, 'both'], { cwd: build.root, env: build.env });
  onTestFinished(() => void child.kill('SIGKILL'));
  const closed = once(child, 'close');
  await whenToRead?.();
  const [stdout, stderr] = await Promise.all(
    [child.stdout, child.stderr].map(async (stream) => {
      let [size, end] = [0, ''];
      for await (const chunk of stream) [size, end] = [size + chunk.length, end.slice(-300) + chunk.subarray(-300)];
      return { megabytes: Math.floor(size / 2 ** 20), end };
    }),
  );
  expect(stderr.end).toMatch(/x\nthe end\nDone in/);
  expect([(await closed)[0], stdout.megabytes, stderr.megabytes]).toEqual([0, megabytes, 2 * megabytes]);
}

test('a task that logs more than the memory holds is shown in full, and the end of its log is kept', async () => {
  const build = rig(files);
  await flood(build, 100, 96);
  expect(await build.ok(['lastGrep', '^[^x]', 'loud'])).toBe('warning: Earlier messages were dropped.\nthe end');
});

test('the server keeps such a log for a client that does not read, and serves others meanwhile', async () => {
  const build = served(files);
  // The three ways add up, since nothing is read.
  await flood(build, 60, 160, async () => {
    await eventually(() => build.exists('done'));
    const server = build.serverPid();
    expect(await build.ok(['print', 'name'])).toBe('build');
    expect(build.serverPid()).toBe(server ?? 'a server');
  });
});

test('many logs share one bound, within which a short one is kept whole', () => {
  const tails = new LogTails();
  const names = Array.from({ length: 200 }, (_, index) => `task${index}`);
  tails.add('short', { level: 'info', message: 'once' });
  for (const name of names) for (let count = 0; count < 1000; count++) tails.add(name, { level: 'info', message: '' });
  tails.add('long', { level: 'info', message: `${'x'.repeat(20_000_000)}!` });
  expect(tails.of('short')).toEqual([{ level: 'info', message: 'once' }]);
  expect(names.flatMap((name) => tails.of(name)).length).toBeLessThan(81_000);
  expect(tails.of('long').at(-1)?.message).toMatch(/^…x{999999}!$/);
});

test('with no room on disk the server drops output, says so, and still sends every other message', async () => {
  const socket = new PassThrough({ encoding: 'utf8' });
  const outbox = new Outbox(socket, rig().path('missing'));
  for (let pid = 0; pid < 10; pid++) {
    outbox.send({ type: 'output', stream: 'stdout', data: 'x'.repeat(2 ** 19), encoding: 'utf8' });
    outbox.send({ type: 'child', pid, isRunning: true });
  }
  outbox.send({ type: 'exit', exitCode: 0 });
  let text = '';
  for await (const chunk of socket) if ((text += chunk).includes('"exit"')) break;
  expect(text.match(/(?<="pid":)\d/g)?.join('')).toBe('0123456789');
  expect([text.length < 2 ** 21, text.includes('Some output was dropped')]).toEqual([true, true]);
});

test("of a scripted test's output, the end is kept", () => {
  const transcript = new Transcript();
  onTestFinished(() => transcript.close());
  writeSync(transcript.descriptor, `${'x'.repeat(17_000_000)}end`);
  const text = transcript.read();
  expect([text.length, text.slice(-4)]).toEqual([16_000_000, 'xend']);
  expect([text, text, text, '!'].reduce(appendOutput).length).toBe(16_000_001);
});
