import { expect, test } from 'vitest';
import { parseEnvFile } from '../../plugins/fork/env-file.ts';
import { rig } from '../rig.ts';

const text = [
  '# A comment',
  'PLAIN = two words  # and a comment',
  'export COLOUR=#fff',
  'EMPTY=',
  'NOTHING= # only a comment',
  String.raw`DOUBLE="a\n\"b\" # $HOME"`,
  String.raw`SINGLE='C:\new\'`,
  'KEY="first',
  'second"',
  'URL=postgres://u:p=@h/d?x=1#y',
  'CITY=Zürich',
].join('\n');

const variables = {
  PLAIN: 'two words',
  COLOUR: '#fff',
  EMPTY: '',
  NOTHING: '',
  DOUBLE: 'a\n"b" # $HOME',
  SINGLE: 'C:\\new\\',
  KEY: 'first\nsecond',
  URL: 'postgres://u:p=@h/d?x=1#y',
  CITY: 'Zürich',
};

test('reads values, quotes and comments', () => {
  expect(parseEnvFile(text, '.env')).toEqual(variables);
});

test.each([
  ['A=1\n\nsecret', 3, 'sets no variable'],
  ['A=1\nB="secret\nC=3', 2, 'quotes around the value of B'],
  ['A=secr\uFFFDt', 1, 'not UTF-8'],
])('names the line of a mistake, and does not quote it: %j', (wrong, line, message) => {
  const position = { file: '.env', line };
  expect(() => parseEnvFile(wrong, '.env')).toThrow(
    expect.objectContaining({ position, message: expect.stringContaining(message) }),
  );
  expect(() => parseEnvFile(wrong, '.env')).not.toThrow('secr');
});

test('a file reads the same however it was saved, and a cached task neither stores nor outlives its values', async () => {
  const windows = `\uFEFF${text.replaceAll('\n', '\r\n')}\r\n`;
  const saved = [Buffer.from(windows), Buffer.from(windows, 'utf16le'), Buffer.from(windows, 'utf16le').swap16()];
  const build = rig({
    'package.json': { name: 'app' },
    ...Object.fromEntries(saved.map((bytes, index) => [`${index}.env`, bytes])),
    'tsbt.config.ts': `
      import { project, taskKey } from 'tsbt';
      import { envFiles, forkEnvironment, forkOptions } from 'tsbt/plugins';
      const keys = [0, 1, 2].map((index) => taskKey('read' + index, ''));
      const read = async ({ fork }, context) => context.log.info(JSON.stringify(await forkEnvironment(fork, context)));
      export default project().settings(
        keys.map((key, index) => [envFiles.in(key).set([index + '.env']), key.from({ fork: forkOptions(key) }, read, { cache: {} })]),
      );`,
  });
  const { stderr } = await build.run(['read0', 'read1', 'read2']);
  expect(stderr.split(JSON.stringify(variables))).toHaveLength(4);
  const stored = await build.spawn('grep', ['-rl', 'postgres://', 'target', build.home], { input: '' }).ended;
  expect(stored).toMatchObject({ code: 1, stdout: '' });

  build.write({ '0.env': 'A=changed' });
  const { status } = await build.summarize(['read0', 'read1', 'read2'], { env: { CITY: undefined } });
  expect(status).toMatchObject({ 'app/read0': 'ran', 'app/read1': 'fresh' });
  expect((await build.summarize(['read1'], { env: { CITY: 'Bern' } })).status).toMatchObject({ 'app/read1': 'ran' });
});
