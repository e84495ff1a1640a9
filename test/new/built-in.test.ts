import { readlinkSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import ts from 'typescript-6';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { repository, rig } from '../rig.ts';
import { sandbox } from './sandbox.ts';

const awkward = '9 "Lives" \'x\' `${y}` $name$ \\ */ é\u2028: #';

test.each(['app', 'library', 'monorepo', 'plugin', 'template'])('no value breaks a file of %s', async (template) => {
  const box = sandbox();
  const text = `${awkward}\nmore`;
  await box.run(template, '--out=.', `--name=${awkward}`, `--description=${text}`, `--tsbt_source=${text}`);
  const files = box.files();
  expect(JSON.parse(files['package.json'] ?? '')).toMatchObject({ name: '9-lives-x-y-name-e', description: text });
  expect(parse(files['.github/workflows/ci.yml'] ?? '').jobs.build.env).toEqual({ TSBT_SOURCE: text });
  expect(files['README.md']).toContain(awkward);
  for (const [path, content] of Object.entries(files).filter(([path]) => !path.startsWith('src/main/g8/'))) {
    if (path.endsWith('package.json')) expect(JSON.parse(content).name).toMatch(/^(@[\w-]+\/)?[\w-]+$/);
    if (/(?<!\.d)\.ts$/.test(path))
      expect(ts.transpileModule(content, { reportDiagnostics: true }).diagnostics).toEqual([]);
  }
});

test('any command mends the links to tsbt, after a fresh clone or a move', async () => {
  const build = rig();
  await build.ok(['new', 'library', '--out=.']);
  const link = build.path('.tsbt-sdk/node_modules/tsbt');
  build.remove('.tsbt-sdk/node_modules');
  await build.ok(['projects']);
  expect(readlinkSync(link)).toBe(realpathSync(repository));

  rmSync(link);
  symlinkSync(build.path('moved'), link, 'junction');
  await build.ok(['projects']);
  expect(readlinkSync(link)).toBe(realpathSync(repository));

  rmSync(link);
  build.write({ '.tsbt-sdk/node_modules/tsbt/mine': '' });
  const { code, stderr } = await build.run(['projects']);
  expect([code, build.exists('.tsbt-sdk/node_modules/tsbt/mine')]).toEqual([0, true]);
  expect(stderr).toContain('.tsbt-sdk/node_modules/tsbt is in the way');
});
