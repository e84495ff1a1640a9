import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { list } from 'tar';
import { expect, test } from 'vitest';
import { succeeded } from '../new/packed.ts';
import { repository, rig } from '../rig.ts';
import { copyCheckout } from './checkout.ts';

test('tsbt checks, builds, tests and packs itself', async () => {
  const build = rig();
  copyCheckout(build.root);
  for (const folder of ['node_modules', 'test/tools/node_modules']) {
    symlinkSync(join(repository, folder), build.path(folder), 'junction');
  }

  const first = await build.summarize(['compile', 'package']);
  expect(first, first.stderr).toMatchObject({ code: 0, status: { 'tsbt/Compile/compile': 'ran' } });
  const packed: string[] = [];
  list({ file: build.path('target/tsbt/tsbt-0.1.0.tgz'), sync: true, onReadEntry: ({ path }) => packed.push(path) });
  const byNpm = build.spawn('npm', ['pack', '--dry-run', '--json', '--ignore-scripts', '--offline'], { input: '' });
  const [{ files }] = JSON.parse((await byNpm.ended).stdout);
  expect(packed.sort()).toEqual(files.map(({ path }: { path: string }) => `package/${path}`).sort());

  const defined = JSON.parse(await build.ok(['print definedTests']));
  expect(new Set(defined.map(({ name }: { name: string }) => name.split('/')[0]))).toEqual(new Set(['test']));

  // From here on, it is the tsbt that has just been built.
  const built = (...args: string[]) => build.spawn(process.execPath, ['dist/bin/tsbt.js', ...args], { input: '' });
  expect(await succeeded(built('testOnly test/testing/patterns.test.ts', 'scripted kernel/example'))).toMatch(
    /1 passed, 0 failed[^]*Tests: \d+ passed in 1 file/,
  );
}, 300_000);
