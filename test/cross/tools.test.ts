import { chmodSync, cpSync, lstatSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { create } from 'tar';
import { expect, onTestFinished, test } from 'vitest';
import { startRegistry } from '../new/registry.ts';
import { repository, rig, type Files } from '../rig.ts';

const light = { compilerOptions: { lib: ['es5'], types: [], rootDir: 'src', outDir: 'dist' }, include: ['src'] };

function pack(folder: string, paths: string[]): Buffer {
  return create({ cwd: folder, prefix: 'package', gzip: { level: 1 }, sync: true }, paths).read() ?? Buffer.alloc(0);
}

function packFiles(files: Files): Buffer {
  const made = rig(files);
  if ('bin/node' in files) chmodSync(made.path('bin/node'), 0o755);
  return pack(made.root, Object.keys(files));
}

test.runIf(process.platform === 'linux')('a compiler and a Node.js are fetched on first use, and once', async () => {
  const carrier = `node-linux-${process.arch}`;
  const second = join(repository, 'test/tools/node_modules/.bin/node');
  const libraries = ['typescript.js', 'lib.es5.d.ts', 'lib.decorators.d.ts', 'lib.decorators.legacy.d.ts'];
  const five = join(repository, 'node_modules/typescript-5');
  const { version } = await import(join(five, 'package.json'));
  const registry = await startRegistry({
    typescript: {
      '5.9.0': packFiles({ 'package.json': { name: 'typescript', version: '5.9.0' } }),
      [version]: pack(five, ['package.json', ...libraries.map((name) => `lib/${name}`)]),
      '6.0.0': packFiles({ 'package.json': { name: 'typescript', version: '6.0.0' } }),
    },
    [carrier]: {
      // The program itself is over 100 MB, so the package only leads to it.
      '22.12.0': packFiles({
        'package.json': { name: carrier, version: '22.12.0' },
        'bin/node': `#!/bin/sh\nexec '${second}' "$@"\n`,
      }),
    },
  });
  const settings = { crossTypeScriptVersions: ['5.9'], crossNodeVersions: ['22.12'] };
  const build = rig({
    'package.json': { name: 'app', tsbt: { settings } },
    'tsconfig.json': light,
    'src/main.ts': 'declare const console: any, process: any;\nconsole.log(process.version);\nexport {};\n',
  });
  Object.assign(build.env, registry.env, { npm_config_cache: join(build.outside, 'npm') });

  expect(await build.ok(['++5.9', 'print', 'typescriptVersion'])).toBe('5.9');
  expect(registry.requests).toEqual([]);
  const first = await build.run(['+run', ';', '++5.9', 'print', 'compilations']);
  expect(first.stdout, first.stderr).toMatch(/^v22\.12\.0\n/);
  expect(first.stdout).toContain(`"version":"${version}"`);
  expect(build.exists('dist')).toBe(false);

  const count = registry.requests.length;
  await build.ok(['+compile', '--offline', '+run']);
  expect(registry.requests).toHaveLength(count);

  // A script must not pass under the installed compiler for one that does not exist.
  const missing = await build.run(['++5.7!', 'compile']);
  expect(missing.code).toBe(1);
  expect(missing.stderr).toContain('Cannot install typescript@5.7');
});

test('^scripted runs the tests under each tsbt', async () => {
  const { version, ...manifest } = (await import('../../package.json')).default;
  const build = rig({
    'package.json': { name: 'host', tsbt: { settings: { crossTsbtVersions: [version, '../other'] } } },
    'scripted-tests/basics/version/package.json': {},
    'scripted-tests/basics/version/test':
      '> print tsbtVersion\n$ output 9.9.9\n$ exec tsbt --version\n$ output 9.9.9\n',
    '../other/package.json': { ...manifest, version: '9.9.9' },
  });
  build.env.TMPDIR = build.outside;
  cpSync(join(repository, 'dist'), build.path('../other/dist'), { recursive: true });
  symlinkSync(join(repository, 'node_modules'), build.path('../other/node_modules'));
  const { code, stdout } = await build.run(['^scripted']);
  expect(stdout).toMatch(new RegExp(`${version} +failed\n../other +passed\n`));
  expect(code).toBe(1);
  expect(await build.ok(['^^../other', 'scripted', 'basics/version'])).toBe('1 passed, 0 failed');
});

test('under the server, a watch of every combination follows the real sources', async () => {
  const build = rig({
    'package.json': { name: 'app', type: 'module' },
    'tsbt.config.json': {
      settings: { crossModuleFormats: ['cjs'], credentials: [{ registry: 'http://127.0.0.1/', token: 'spelled-out' }] },
    },
    'tsconfig.json': light,
    'src/index.ts': 'export const word = "first";\n',
    '.env': 'TOKEN=secret\n',
  });
  build.env.TSBT_SERVER = undefined;
  onTestFinished(async () => void (await build.run(['shutdown'])));
  const copy = 'target/.cross/moduleFormat-cjs/build';
  const watch = build.start(['~+compile']);
  await watch.until('passed');
  build.write({ 'src/index.ts': 'export const word = "second";\n' });
  await watch.until('passed', 2);
  expect(build.read(`${copy}/dist/index.js`)).toContain('exports.word = "second"');
  watch.child.stdin.write('\n');
  await watch.ended;

  expect((await build.summarize(['+compile'])).status['app/Compile/compile']).toBe('fresh');
  expect(lstatSync(build.path(`${copy}/.env`)).isSymbolicLink()).toBe(true);
  expect([build.exists(`${copy}/tsbt.config.json`), build.exists(`${copy}/package.json`)]).toEqual([false, true]);
});
