import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { create } from 'tar';
import { expect, test } from 'vitest';
import { startRegistry } from '../new/registry.ts';
import { repository, rig, type Rig } from '../rig.ts';

const ownVersion = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8')).version;

/** A release that only says what it is, and what it was asked. */
function release(site: Rig, version: string, says = version): Buffer {
  site.write({
    '../package/package.json': { name: 'tsbt', version, bin: { tsbt: 'main.js' } },
    '../package/main.js': `console.log('${says}', JSON.stringify(process.argv.slice(2))); process.exitCode = 7;`,
  });
  const file = join(site.outside, 'release.tgz');
  create({ file, cwd: site.outside, gzip: true, sync: true }, ['package']);
  return readFileSync(file);
}

test("a pinned version is fetched once, from the registry in the build's .npmrc", async () => {
  const site = rig({ 'package.json': { workspaces: ['app'] }, 'app/package.json': { name: 'app' } });
  const registry = await startRegistry({ tsbt: { '8.0.0': release(site, '8.0.0'), '9.0.0': release(site, '9.0.0') } });
  const { npm_config_registry: url, ...rest } = registry.env;
  // Should the build's file be passed over, the user's leads to a closed port.
  site.write({ '.npmrc': `registry=${url}\n`, '../user.npmrc': 'registry=http://127.0.0.1:1\nfetch-retries=0\n' });
  for (const name of Object.keys(site.env)) if (/^npm_config_/i.test(name)) delete site.env[name];
  Object.assign(site.env, rest, {
    npm_config_cache: join(site.outside, 'npm'),
    npm_config_userconfig: join(site.outside, 'user.npmrc'),
  });
  const pin = (text: string) => site.write({ 'project/build.properties': `# The tool.\ntsbt.version=${text}\n` });

  pin('8.0.0');
  const offline = await site.run(['--offline', 'compile']);
  expect(offline).toMatchObject({ code: 1, stderr: expect.stringMatching(/build\.properties:2: .*offline/) });
  expect(registry.requests).toEqual([]);

  const firsts = await Promise.all([site.run(['run', 'a b', '$x']), site.run(['--version'], { cwd: 'app' })]);
  expect(firsts.map(({ code, stdout }) => [code, stdout])).toEqual([
    [7, '8.0.0 ["run","a b","$x"]\n'],
    [7, '8.0.0 ["--version"]\n'],
  ]);
  expect(await site.run(['--offline'])).toEqual({ code: 7, stdout: '8.0.0 ["--offline"]\n', stderr: '' });
  // One for the package's document, and one for its tarball.
  expect(registry.requests).toHaveLength(2);
  expect(readdirSync(site.home, { recursive: true }).filter((path) => path.includes('.npmrc'))).toEqual([]);

  pin(ownVersion);
  expect(await site.ok(['--version'])).toBe(ownVersion);
  expect(registry.requests).toHaveLength(2);

  pin('7.0.0');
  const missing = await site.run(['compile']);
  expect(missing.code).toBe(1);
  expect(missing.stderr).toMatch(/build\.properties:2: Cannot install tsbt@7\.0\.0[^]*TSBT_LAUNCHER=off/);

  pin('tools/tsbt.tgz');
  site.write({ 'tools/tsbt.tgz': release(site, '1.0.0', 'first') });
  expect((await site.run([])).stdout).toBe('first []\n');
  site.write({ 'tools/tsbt.tgz': release(site, '1.0.0', 'second') });
  expect((await site.run([])).stdout).toBe('second []\n');
  expect((await site.run([])).stderr).toBe('');
});

test('build.properties means the same however it was saved', async () => {
  const site = rig({ 'package.json': {}, 'project/build.properties': '' });
  release(site, '3.0.0');
  const text = '! Pinned.\nsbt.version=0.13.18\n\n  tsbt.version : ../package  \n';
  const wide = Buffer.from(`\ufeff${text}`, 'utf16le');
  for (const saved of [`\ufeff${text.replaceAll('\n', '\r\n')}`, wide, Buffer.from(wide).swap16()]) {
    writeFileSync(site.path('project/build.properties'), saved);
    expect((await site.run(['x'])).stdout).toBe('3.0.0 ["x"]\n');
  }
});
