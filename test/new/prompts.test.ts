import { readdirSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { sandbox, writeTree } from './sandbox.ts';

const properties = [
  'description=About it',
  '# What it is called',
  'title=Sea',
  'slug=$title;format="norm"$',
  'docs=Yes',
  'verbatim=*.png',
];
const template = { 'default.properties': properties.join('\n'), file: '$title$ $slug$ $docs$' };

async function answer(box: ReturnType<typeof sandbox>, question: string, keys: string): Promise<void> {
  await vi.waitFor(() => expect(box.output()).toContain(question), { timeout: 30_000, interval: 5 });
  box.stdin.write(keys);
}

test('each field is asked in turn, with a default built from the answers so far', async () => {
  const box = sandbox(template, { terminal: true });
  const done = box.apply();
  await answer(box, 'title (What it is called)', 'Blue $whale$\r');
  await answer(box, 'slug', '\r');
  await answer(box, 'docs', 'n');
  expect(await done).toContain('About it');
  expect(box.files()).toEqual({ file: 'Blue $whale$ blue-$whale$ no' });
});

test('--yes asks nothing', async () => {
  const box = sandbox(template, { terminal: true });
  await box.apply('--yes');
  expect(box.files()).toEqual({ file: 'Sea sea Yes' });
});

test('a given field is not asked, and a maven default insists on an answer', async () => {
  const box = sandbox({ 'default.properties': 'a=1\nlib=maven(org.x, lib)', file: '$a$ $lib$' }, { terminal: true });
  const done = box.apply('--a=2');
  await answer(box, 'maven(org.x, lib)', '\r');
  await answer(box, 'no default', '3.1\r');
  await done;
  expect(box.files()).toEqual({ file: '2 3.1' });
});

test.each([
  ['Ctrl-C', '\x03'],
  ['Ctrl-D', '\x04'],
])('with no template there is a list, and %s writes nothing', async (_, key) => {
  const box = sandbox({}, { terminal: true });
  const done = expect(box.run()).rejects.toMatchObject({ exitCode: 130 });
  await answer(box, 'monorepo', '\x1b[B\r');
  await answer(box, 'y-library', key);
  await done;
  expect(readdirSync(box.work)).toEqual([]);
});

test('a new member is asked for its name alone', async () => {
  const box = sandbox({}, { terminal: true });
  writeTree(box.work, { 'package.json': '{ "workspaces": ["packages/*"] }' });
  const done = box.run('library');
  await answer(box, 'y-library', 'util\r');
  expect(await done).toContain('in packages/util');
});
