import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { rig, type Files } from '../rig.ts';
import { filesIn, restart, tsbt } from './resident-build.ts';

afterAll(restart);

const options = { target: 'es2020', lib: ['es2020'], module: 'preserve', types: [], strict: true, skipLibCheck: true };
const layout = { rootDir: 'src', outDir: 'dist', declaration: true };

/** `top` imports `middle`, which imports `base`. `apart` imports nothing. */
function project(more: object = {}, files: Files = {}) {
  return rig({
    'package.json': { name: 'app' },
    'tsconfig.json': { compilerOptions: { ...options, ...layout, ...more }, include: ['src'] },
    'src/base.ts': 'export const base = (): number => 1;\n',
    'src/middle.ts': "import { base } from './base';\nexport const middle = base;\n",
    'src/top.ts': "import { middle } from './middle';\nexport const top: number = middle();\n",
    'src/apart.ts': 'export const apart = 1;\n',
    ...files,
  });
}

async function compile(build, files: Files = {}) {
  build.write(files);
  const { code, output } = await tsbt(build, '--debug', 'compile');
  return { code, output, checked: Number(/Checked (\d+) of/.exec(output)?.[1]) };
}

describe.each(['typescript', 'typescript-5'])('with %s', (compiler) => {
  test('only the affected files are checked, and only changed outputs are written', async () => {
    const build = project();
    build.link('typescript', compiler);
    expect(await compile(build)).toMatchObject({ code: 0, checked: 4 });
    const written = () => fs.statSync(build.path('dist/top.js')).ctimeMs;
    const before = written();
    for (const value of [2, 3]) {
      const body = await compile(build, { 'src/base.ts': `export const base = (): number => ${value};\n` });
      expect(body).toMatchObject({ code: 0, checked: 1 });
      expect(build.read('dist/base.js')).toContain(`=> ${value}`);
    }

    const type = await compile(build, { 'src/base.ts': "export const base = (): string => '1';\n" });
    expect(type).toMatchObject({ code: 1, checked: 3, output: expect.stringContaining('src/top.ts:2:14') });
    // An error elsewhere is repeated while it stands.
    const aside = await compile(build, { 'src/apart.ts': 'export const apart = 2;\n' });
    expect(aside).toMatchObject({ code: 1, checked: 2, output: expect.stringContaining('src/top.ts:2:14') });
    expect(written()).toBe(before);
  });

  test('a project that only checks is incremental too', async () => {
    const build = project({ noEmit: true, declaration: false });
    build.link('typescript', compiler);
    await compile(build);
    // With no declarations in the output, the first edits of a file are what tell its shape.
    for (const value of [2, 3])
      await compile(build, { 'src/base.ts': `export const base = (): number => ${value};\n` });
    expect(await compile(build, { 'src/base.ts': 'export const base = (): number => 4;\n' })).toMatchObject({
      code: 0,
      checked: 1,
    });
    expect((await compile(build, { 'src/base.ts': "export const base = (): string => '';\n" })).code).toBe(1);
  });
});

test.each([
  ['a global', 'declare global { var seen: TYPE; }\nexport {};', 'export const apart: number = seen;', {}],
  ['a script', 'declare const seen: TYPE;', 'export const apart: number = seen;', {}],
  [
    'a private member',
    'export class Box {\n  private seen!: TYPE;\n}',
    "import { Box } from './extra';\nexport const apart: number = new Box()['seen'];",
    {},
  ],
  [
    'an internal export',
    '/** @internal */\nexport declare const seen: TYPE;',
    "import { seen } from './extra';\nexport const apart: number = seen;",
    { stripInternal: true },
  ],
  [
    'an import through paths',
    'export declare const seen: TYPE;',
    "export const apart: Promise<{ seen: number }> = import(/* lazy */ '@/extra');",
    { paths: { '@/*': ['./src/*'] } },
  ],
])('an edit reaches the files that see %s', async (_, source, user, more) => {
  const build = project(more, { 'src/extra.ts': source.replace('TYPE', 'number'), 'src/apart.ts': user });
  expect((await compile(build)).code).toBe(0);
  const broken = await compile(build, { 'src/extra.ts': source.replace('TYPE', 'string') });
  expect(broken).toMatchObject({ code: 1, output: expect.stringMatching(/src\/apart\.ts:\d+:14 - error TS2322/) });
});

const importsBox = "import { Box } from './extra';\n";

describe.each(['typescript', 'typescript-5'])('with %s, an edit that the declarations do not show', (compiler) => {
  test.each([
    [
      'the type behind a private member',
      'type Hidden = EDIT;\nexport class Box {\n  private seen!: Hidden;\n}',
      ['number', 'string'],
      `${importsBox}export const apart: number = new Box()['seen'];`,
    ],
    [
      'what a constructor gives a private member',
      '// Größe 📦\nexport class Box {\n  size(): number {\n    return 1;\n  }\n  private seen;\n  constructor() {\n    this.seen = EDIT;\n  }\n}',
      ['1', '""'],
      `${importsBox}export const apart: number = new Box()['seen'];`,
    ],
    [
      'the variance of a class',
      'export class Box<T> {\n  #use?: EDIT;\n}',
      ['() => T', '(value: T) => void'],
      `${importsBox}export const apart: Box<unknown> = new Box<1>();`,
    ],
    [
      'whether a namespace has values',
      'export namespace Box {\n  export type Size = 1;\n  EDIT hidden = 1;\n}',
      ['const', 'type'],
      `${importsBox}export const apart: unknown = Box;`,
    ],
  ])('reaches the files that see %s', async (_, source, [before, after], user) => {
    const build = project({}, { 'src/extra.ts': source.replace('EDIT', before), 'src/apart.ts': user });
    build.link('typescript', compiler);
    expect((await compile(build)).code).toBe(0);
    const broken = await compile(build, { 'src/extra.ts': source.replace('EDIT', after) });
    expect(broken).toMatchObject({ code: 1, checked: 2, output: expect.stringContaining('src/apart.ts:2:') });
  });

  test('reaches no other file from the body of a method that states its type', async () => {
    const source = (size: string) =>
      `// Größe 📦📦📦\nexport class Box {\n  private seen = 1;\n  size(): number {${size}}\n}`;
    const build = project({}, { 'src/extra.ts': source('return 1'), 'src/apart.ts': `${importsBox}new Box();` });
    build.link('typescript', compiler);
    await compile(build);
    expect(await compile(build, { 'src/extra.ts': source(' return this.seen; ') })).toMatchObject({
      code: 0,
      checked: 1,
    });
  });
});

test('an edit reaches the files that see it by way of an installed package', async () => {
  const build = project(
    { paths: { settings: ['./src/base.ts'] } },
    {
      'node_modules/tool/index.d.ts': "export { base } from 'settings';",
      'src/apart.ts': "import { base } from 'tool';\nexport const apart: number = base();",
    },
  );
  expect((await compile(build)).code).toBe(0);
  const broken = await compile(build, { 'src/base.ts': "export const base = (): string => '';\n" });
  expect(broken.output).toContain('src/apart.ts:2:14');
});

test('a script is global though a string in it looks like an export', async () => {
  const script = (type: string) => `const text = \`\nexport {};\` as const;\ndeclare const seen: ${type};`;
  const build = project({}, { 'src/extra.ts': script('number'), 'src/apart.ts': 'export const apart: number = seen;' });
  expect((await compile(build)).code).toBe(0);
  expect((await compile(build, { 'src/extra.ts': script('string') })).output).toContain('src/apart.ts:1:14');
});

test('a new import finds a package that was installed after the program was loaded', async () => {
  const build = project(
    { noImplicitAny: false },
    { 'node_modules/tool/index.js': '', 'src/apart.ts': "import 'tool';" },
  );
  await compile(build);
  await compile(build, { 'src/base.ts': 'export const base = (): number => 2;\n' });
  const user = "import { size } from 'other';\nexport const top: number = size;";
  const after = await compile(build, {
    'node_modules/other/index.d.ts': 'export const size: string;',
    'src/top.ts': user,
  });
  expect(after.output).toContain('src/top.ts:2:14 - error TS2322');
});

test('a compiler that has died is replaced', async () => {
  const build = project();
  await compile(build);
  const children = () =>
    execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' })
      .split('\n')
      .map((row) => row.trim().split(/\s+/))
      .filter(([, parent, program]) => Number(parent) === process.pid && /\btsc\b/.test(program));
  const compilers = children();
  expect(compilers).toHaveLength(1);
  process.kill(Number(compilers[0][0]), 'SIGKILL');
  await expect.poll(children, { timeout: 30_000 }).toEqual([]);
  const after = await compile(build, { 'src/base.ts': 'export const base = (): number => 5;\n' });
  expect(after).toMatchObject({ code: 0, checked: 1 });
});

test('an output that has been made a link is replaced, and not written through', async () => {
  const build = project({}, { 'notes.txt': 'mine' });
  await compile(build);
  build.remove('dist/base.js');
  fs.symlinkSync('../notes.txt', build.path('dist/base.js'));
  await compile(build, { 'src/base.ts': 'export const base = (): number => 6;\n' });
  expect([build.read('notes.txt'), build.read('dist/base.js')]).toEqual(['mine', expect.stringContaining('=> 6')]);
});

test('an edit that keeps the size and the modification time is seen', async () => {
  const build = project();
  await compile(build);
  const { atime, mtime } = fs.statSync(build.path('src/base.ts'));
  build.write({ 'src/base.ts': 'export const base = (): number => 7;\n' });
  fs.utimesSync(build.path('src/base.ts'), atime, mtime);
  await compile(build);
  expect(build.read('dist/base.js')).toContain('=> 7');
});

test('a source that is edited while it is compiled leaves no wrong result behind', async () => {
  // Taps inside the cache's run after the fingerprint is taken, and before the compiler reads anything.
  const plugin = `import { existsSync, renameSync } from 'node:fs';
    import { definePlugin } from 'tsbt';
    export const Saver = definePlugin({ name: 'saver', trigger: 'allRequirements', hooks(hooks) {
      hooks.aroundTask.tap({ name: 'saver', stage: -1000 }, (proceed, { project: { directory }, options }) => () => {
        if (options.cache && existsSync(directory + '/saved')) renameSync(directory + '/saved', directory + '/src/base.ts');
        return proceed();
      });
    } });`;
  const build = project({}, { 'project/saver.plugin.ts': plugin });
  const source = (value: number) => `export const base = (): number => ${value};\n`;
  await compile(build);
  const raced = await compile(build, { 'src/base.ts': source(8), saved: source(9) });
  expect(raced.output).toContain('changed while it ran');
  expect(build.read('dist/base.js')).toContain('=> 9');
  await compile(build, { 'src/base.ts': source(8) });
  expect(build.read('dist/base.js')).toContain('=> 8');
});

test('the target of a linked source counts, and links that dangle or loop do no harm', async () => {
  const build = project({}, { 'shared/linked.ts': 'export const linked = 1;\n' });
  fs.symlinkSync('../shared/linked.ts', build.path('src/linked.ts'));
  fs.symlinkSync('nowhere.ts', build.path('src/dangling.ts'));
  fs.symlinkSync('.', build.path('src/loop'));
  expect((await compile(build)).code).toBe(0);
  await compile(build, { 'shared/linked.ts': 'export const linked = 2;\n' });
  expect(build.read('dist/linked.js')).toContain('= 2');
});

test('a package is followed when its link moves and the old copy stays, as under pnpm', async () => {
  const copy = (name: string, type: string) => ({
    [`node_modules/.pnpm/${name}/node_modules/tiny/package.json`]: { name: 'tiny', version: '1.0.0' },
    [`node_modules/.pnpm/${name}/node_modules/tiny/index.d.ts`]: `export declare const size: ${type};`,
  });
  const user = "import { size } from 'tiny';\nexport const apart: number = size;\n";
  const build = project({}, { ...copy('plain', 'number'), ...copy('patched', 'string'), 'src/apart.ts': user });
  fs.symlinkSync('.pnpm/plain/node_modules/tiny', build.path('node_modules/tiny'));
  expect((await compile(build)).code).toBe(0);
  fs.unlinkSync(build.path('node_modules/tiny'));
  fs.symlinkSync('.pnpm/patched/node_modules/tiny', build.path('node_modules/tiny'));
  expect((await compile(build)).output).toContain('src/apart.ts:2:14 - error TS2322');
});

test('a tsconfig with a byte-order mark, CRLF, comments and trailing commas gives the same output', async () => {
  const [clean, odd] = [project(), project()];
  const text = odd
    .read('tsconfig.json')
    .replace('{', '{ // options')
    .replace(/\]\n\}/, '],\n}');
  odd.write({ 'tsconfig.json': `\uFEFF${text.replaceAll('\n', '\r\n')}` });
  for (const build of [clean, odd]) expect((await compile(build, { 'src/größe [1].ts': 'export {};' })).code).toBe(0);
  expect(filesIn(odd.path('dist'))).toEqual(filesIn(clean.path('dist')));
  expect(odd.exists('dist/größe [1].js')).toBe(true);
});
