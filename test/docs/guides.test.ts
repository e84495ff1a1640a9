import { readFileSync } from 'node:fs';
import { delimiter, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { installation } from 'tsbt';
import { linkPrograms } from '../../plugins/scripted/links.ts';
import { repository, rig } from '../rig.ts';

/** Does what a page says: it writes each block that starts with a file's name, and runs each block of commands. */
async function follow(page: string) {
  const guide = readFileSync(join(repository, 'docs', page), 'utf8');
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
    transcript += stdout + stderr;
  }
  return { reader, cwd, transcript };
}

test('getting started works as it is written', async () => {
  const { transcript } = await follow('getting-started.md');
  expect(transcript).toMatch(/compile: 1 ran, 2 fresh/);
  expect(transcript).toContain('app/Compile/compile is up to date');
  expect(transcript.match(/Tests: 2 passed in 2 files/g)).toHaveLength(2);
  expect(transcript).toContain('Hello, moon!');
  expect(transcript).toMatch(/core\/lines\s+5$/m);
});

test('the guide to writing a plugin works as it is written', async () => {
  const { reader, cwd, transcript } = await follow('writing-plugins.md');
  expect(transcript.match(/^1 passed, 0 failed$/gm)).toHaveLength(2);
  expect(reader.read('shop/target/shop/src_managed/main/messages.ts')).toContain('"welcome": "Hello"');
  expect(reader.exists(join(cwd, 'target/tsbt-messages/tsbt-messages-0.1.0.tgz'))).toBe(true);
});
