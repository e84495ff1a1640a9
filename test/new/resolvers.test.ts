import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { rig } from '../rig.ts';

const resolver = `
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, definePlugin } from 'tsbt';

export const HousePlugin = definePlugin({
  name: 'house',
  trigger: 'allRequirements',
  hooks(hooks) {
    hooks.resolveTemplate.tap('house', ({ source, options, scratch }) => {
      if (source === 'house:gone') throw new BuildError('That one is retired.');
      if (source !== 'house:service' && source !== 'app') return undefined;
      writeFileSync(join(scratch, 'default.properties'), 'name = service');
      writeFileSync(join(scratch, 'origin'), ['$name$', source, options.tag].join(' '));
      writeFileSync(join(scratch, 'scratch'), scratch);
      return scratch;
    });
  },
});
`;

test("a user's plugin adds a resolver, which is asked before the built-in one", async () => {
  const build = rig({ '../home/plugins/house.plugin.ts': resolver });
  await build.ok(['new', 'house:service', '--tag', 'v2', '--name=Billing', ';', 'new', 'app', ';', 'new', 'library']);
  expect(build.read('billing/origin')).toBe('Billing house:service v2');
  expect(build.read('service/origin')).toBe('service app ');
  expect(build.exists('my-library/src/index.ts')).toBe(true);
  expect(existsSync(build.read('billing/scratch'))).toBe(false);

  const { code, stderr } = await build.run(['new', 'house:gone']);
  expect(code).toBe(1);
  expect(stderr).toMatch(/house\.plugin\.ts:11: Plugin house, in resolveTemplate: That one is retired\./);
});

test("a build's plugin can add one too", async () => {
  const build = rig({ 'package.json': {}, 'project/house.plugin.ts': resolver });
  await build.ok(['new', 'house:service']);
  expect(build.read('service/origin')).toBe('service house:service ');
});

test('new works in a build that does not load, and installs nothing there', async () => {
  const manifest = { dependencies: { absent: 'file:../absent' } };
  const build = rig({ 'package.json': manifest, 'tsbt.config.json': '{ broken' });
  await build.ok(['new', 'library']);
  expect(build.exists('my-library/package.json')).toBe(true);
  expect(build.exists('node_modules')).toBe(false);

  const { code, stderr } = await build.run(['new', 'house:service']);
  expect(code).toBe(2);
  expect(stderr).toContain('could not be loaded, so no plugin was asked');
});
