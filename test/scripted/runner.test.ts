import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bin, rig, type Files } from '../rig.ts';

/** A project whose tests make their copies where the rig removes them. */
function project(files: Files) {
  const made = rig({ 'package.json': { name: 'host' }, ...files });
  const temporary = join(made.outside, 'tmp');
  mkdirSync(temporary);
  made.env.TMPDIR = temporary;
  return Object.assign(made, { copies: () => readdirSync(temporary).filter((name) => name.includes('scripted')) });
}

function isAlive(pid: number) {
  try {
    process.kill(pid, 0);
    // A process whose parent is gone stays listed until something reaps it.
    return !existsSync('/proc') || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('a failure shows its place, the output and the kept copy, and the count is the last line', async () => {
  const build = project({
    'scripted-tests/g/good/test': '$ exists test\n',
    'scripted-tests/g/later/pending': '$ exists nothing\n',
    'scripted-tests/g/bad/package.json': { name: 'a-and-b', version: '1.2.3' },
    'scripted-tests/g/bad/test': '\uFEFF# Saved on Windows.\r\n> print version\r\n$ output <9>\r\n',
  });
  const merged = ['-c', '"$@" 2>&1', 'sh', process.execPath, bin, '--no-server', 'scripted'];
  const { code, stdout } = await build.spawn('sh', merged).ended;
  expect(code).toBe(1);
  expect(stdout).toContain('scripted-tests/g/bad/test:3: $ output <9>');
  expect(stdout).toContain('| 1.2.3');
  expect(stdout).toMatch(/\n1 passed, 1 failed\n$/);
  expect(existsSync(join(/kept in (.*)/.exec(stdout)![1]!, 'package.json'))).toBe(true);
  expect(build.copies()).toHaveLength(1);
  const report = build.read('target/host/test-reports/scripted.xml');
  expect(report).toContain('<testsuites name="scripted" tests="3" failures="1" errors="0" skipped="1"');
  expect(report).toContain('test:3: $ output &lt;9&gt;');
});

test('two tests run at the same time', async () => {
  const meet = (own: string, other: string) =>
    `$ exec sh -c 'touch "$MEETING/${own}"; until test -e "$MEETING/${other}"; do sleep 0.02; done'`;
  const build = project({ 'scripted-tests/g/a/test': meet('a', 'b'), 'scripted-tests/g/b/test': meet('b', 'a') });
  expect(await build.ok(['--concurrency', '2', 'scripted'], { env: { MEETING: build.outside } })).toBe(
    '2 passed, 0 failed',
  );
});

test('a test meets nothing that the one before it left in the process or the home folder', async () => {
  const definition = `import { project, taskKey } from 'tsbt';
    export const mark = taskKey('mark', 'Leaves marks, and fails on finding one.');
    export default project().settings(mark.from({}, () => {
      if (process.env.MARK || globalThis.mark) throw new Error('Marked.');
      process.env.MARK = 'yes';
      if (process.cwd().endsWith('b')) globalThis.mark = true;
    }));`;
  const script = '$ absent ~/mark\n$ touch ~/mark\n> mark';
  const files = ['a', 'b', 'c'].flatMap((name) => [
    [`scripted-tests/g/${name}/test`, script],
    [`scripted-tests/g/${name}/tsbt.config.js`, definition],
  ]);
  expect(await project(Object.fromEntries(files)).ok(['--concurrency', '1', 'scripted'])).toBe('3 passed, 0 failed');
});

test('an interrupt ends the programs of a test and removes its copy', async () => {
  const build = project({
    'tsbt.config.json': { settings: { scriptedBufferLog: false } },
    'scripted-tests/g/endless/test': `> print name\n$ exec sh -c 'echo "pid=$$"; echo started; exec sleep 600'`,
  });
  const { child, output, until, ended } = build.start(['scripted']);
  await until('g/endless | started');
  const pid = Number(/pid=(\d+)/.exec(output.stderr)![1]);
  child.kill('SIGINT');
  expect((await ended).code).toBe(130);
  expect(isAlive(pid)).toBe(false);
  expect(build.copies()).toEqual([]);
});

test('a line that outlasts the limit fails, with a minus too', async () => {
  const { code, stderr } = await project({
    'tsbt.config.json': { settings: { scriptedTimeout: 0.05 } },
    'scripted-tests/g/endless/test': '-$ exec sleep 600',
  }).run(['scripted']);
  expect(code).toBe(1);
  expect(stderr).toContain('No end after 0.05 s.');
});

test('pause names the copy and waits for Enter', async () => {
  const build = project({ 'scripted-tests/g/paused/test': '$ pause\n$ exists added' });
  const { child, output, until, ended } = build.start(['scripted']);
  await until('Press Enter');
  mkdirSync(join(/Paused in (.*)/.exec(output.stderr)![1]!, 'added'));
  child.stdin.write('\n');
  expect((await ended).stdout).toBe('1 passed, 0 failed\n');
});

test('a test whose copy would join an enclosing build is refused', async () => {
  const build = project({
    'scripted-tests/g/bare/test': '> print name',
    '../tmp-build/package.json': { name: 'outer' },
  });
  const { code, stderr } = await build.run(['scripted'], { env: { TMPDIR: join(build.outside, 'tmp-build') } });
  expect(code).toBe(1);
  expect(stderr).toContain('Set TMPDIR');
});
