// Builds, plugins and scripts that are written against these names must work in every later release. So a snapshot may
// gain lines, with `npx vitest run test/api --update`, but a line that goes or narrows is a break.
import { expect, test } from 'vitest';
import { definePlugin, isPlugin } from 'tsbt';
import * as builtIn from 'tsbt/plugins';
import { rig } from '../rig.ts';
import { readPublicApi } from './declarations.ts';
import { writeReference } from './reference.ts';

const api = readPublicApi();

test('the exports and their types are those of the snapshot', async () => {
  await expect(api.text).toMatchFileSnapshot('./declarations.txt');
});

test('every export has a doc comment', () => {
  expect(api.undocumented).toEqual([]);
});

test('the options, commands, plugins and keys are those of the reference', async () => {
  const build = rig({ 'package.json': { name: 'all' } });
  const requires = Object.values(builtIn).filter(isPlugin);
  build.write({ 'tsbt.config.json': { enablePlugins: ['everything'] } });
  const plugins = [definePlugin({ name: 'everything', requires })];
  const open = await builtIn.openBuild(build.root, { env: build.env, plugins });
  try {
    await expect(await writeReference(open.state, builtIn)).toMatchFileSnapshot('../../docs/reference.md');
  } finally {
    await open.close();
  }
});
