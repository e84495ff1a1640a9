import { expect, test } from 'vitest';
import { rig } from '../rig.ts';
import { invoke } from './driver.ts';

// Each command needs a process of its own: a warm compiler remembers its outputs too.
test('old outputs go although target is deleted or the package renamed, and hand-written files stay', async () => {
  const sources = ['index', 'a', 'b', 'c', 'edited', 'kept'].map((name) => `lib/src/${name}.ts`);
  const build = rig({
    ...Object.fromEntries([...sources, 'flat/src/index.ts', 'flat/src/a.ts'].map((path) => [path, 'export {};'])),
    '.gitignore': 'dist',
    'tsbt.config.json': { projects: { lib: {}, flat: {} } },
    'lib/package.json': { name: 'lib', type: 'module' },
    'flat/tsconfig.json': { compilerOptions: { module: 'nodenext', declaration: true } },
  });
  const git = (...args) => build.spawn('git', args).ended;
  const present = (...paths) => paths.filter((path) => build.exists(path));
  await git('init', '--quiet');
  await build.ok(['compile']);
  const old = ['lib/dist/a.js', 'lib/dist/a.d.ts', 'flat/src/a.js', 'flat/src/a.d.ts'];
  expect(present(...old)).toEqual(old);

  for (const path of ['target', 'lib/src/a.ts', 'lib/src/edited.ts', 'lib/src/kept.ts', 'flat/src/a.ts'])
    build.remove(path);
  build.write({ 'lib/dist/edited.js': 'mine' });
  await git('add', '--force', 'lib/dist/kept.js');
  const { reason } = await build.summarize(['compile']);
  expect(reason['lib/Compile/compile']).toBe('it has not run here before');
  expect(present(...old, 'lib/dist/edited.js', 'lib/dist/kept.js')).toEqual(['lib/dist/edited.js', 'lib/dist/kept.js']);

  build.write({ 'lib/package.json': { name: 'renamed', type: 'module' } });
  build.remove('lib/src/b.ts');
  await build.ok(['renamed/compile']);
  expect(present('lib/dist/b.js', 'lib/dist/c.js')).toEqual(['lib/dist/c.js']);

  const moved = { compilerOptions: { module: 'nodenext', rootDir: 'src', outDir: 'out' }, include: ['src'] };
  build.write({ 'lib/tsconfig.json': moved, 'lib/dist/c.js': 'mine' });
  await build.ok(['compile']);
  expect(present('lib/dist/c.js', 'lib/dist/index.js', 'lib/out/c.js')).toEqual(['lib/dist/c.js', 'lib/out/c.js']);

  // After errors it is compile itself that deletes old outputs. This one may be somebody's work.
  build.remove('.git');
  build.remove('lib/src/c.ts');
  build.write({ 'lib/out/c.js': 'handmade', 'lib/src/index.ts': 'export const wrong: string = 1;' });
  expect((await invoke(build, ['compile'])).output).toContain('a copy is kept in target/.rescued');
  expect([present('lib/out/c.js'), build.read('target/.rescued/lib/out/c.js')]).toEqual([[], 'handmade']);

  build.remove('target');
  await build.ok(['clean']);
  expect(present('lib/out', 'flat/src/index.js', 'flat/src/index.ts')).toEqual(['flat/src/index.ts']);
});
