import { expect, test } from 'vitest';
import { rig } from '../rig.ts';
import { keys, terminal } from '../terminal.ts';

const manifest = { 'package.json': { name: 'shop', version: '1.2.3' } };

test('the shell opens in spite of a mistake in .tsbtrc, and reports the mistake that is there now', async () => {
  const build = rig({ ...manifest, '.tsbtrc': 'aliass v=print version\n' });
  const shell = build.start([]);
  await shell.until('.tsbtrc:1: There is no command, key or script named aliass.');
  build.write({ '.tsbtrc': '\nalais v=print version\n' });
  shell.child.stdin.write('v\n');
  await shell.until('.tsbtrc:2: There is no command, key or script named alais.');
  build.write({ '.tsbtrc': 'alias v=print version\n' });
  shell.child.stdin.end('v\n');
  expect((await shell.ended).stdout).toBe('1.2.3\n');
});

test('the banner follows the summary of the commands before the shell', async () => {
  const shell = terminal(rig(manifest), ['clean', 'shell']);
  await shell.until('Done in');
  await shell.until('Tab completes');
  await shell.until('shop> ');
  shell.type(`exit${keys.enter}`);
});

test.each([
  ['.tsbtrc', '# café\nset version := "1.0.0-é"\n'],
  ['tsbt.config.yaml', 'settings:\n  version: 1.0.0-é\n'],
])('a value in a legacy encoding in %s is refused, with its line', async (file, text) => {
  const { stderr } = await rig({ ...manifest, [file]: Buffer.from(text, 'latin1') }).run(['print', 'version']);
  expect(stderr).toMatch(new RegExp(`${file}:2: .* not valid UTF-8`));
});
