import { readFileSync } from 'node:fs';
import { delimiter, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { installation } from 'tsbt';
import { linkPrograms } from '../../plugins/scripted/links.ts';
import { repository, rig } from '../rig.ts';

test('the guide to writing a plugin works as it is written', async () => {
  const guide = readFileSync(join(repository, 'docs/writing-plugins.md'), 'utf8');
  const reader = rig();
  linkPrograms(installation.directory, join(reader.outside, 'bin'));
  const env = { PATH: [join(reader.outside, 'bin'), process.env.PATH].join(delimiter), TMPDIR: reader.outside };
  let cwd = '.';
  let transcript = '';
  for (const [, language, block = ''] of guide.matchAll(/^```(\w+)\n(.*?)^```$/gms)) {
    const [, file] = /^(?:\/\/|#) (\S+)\n/.exec(block) ?? [];
    if (file) reader.write({ [join(cwd, file)]: block });
    if (language !== 'sh') continue;
    const { code, stdout, stderr } = await reader.spawn('sh', ['-ec', `${block}pwd`], { cwd, env, input: '' }).ended;
    expect(code, `${block}\n${stdout}${stderr}`).toBe(0);
    cwd = relative(reader.root, stdout.trimEnd().split('\n').at(-1)!);
    transcript += stdout;
  }
  expect(transcript.match(/^1 passed, 0 failed$/gm)).toHaveLength(2);
  expect(reader.read('shop/target/shop/src_managed/main/messages.ts')).toContain('"welcome": "Hello"');
  expect(reader.exists(join(cwd, 'target/tsbt-messages/tsbt-messages-0.1.0.tgz'))).toBe(true);
});
