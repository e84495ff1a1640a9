import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { rig, type Files, type Rig } from '../rig.ts';
import { ask, commit, git, selected, startBranch } from './git.ts';

const member = (name: string, fields: object = {}, files: Files = {}): Files =>
  Object.fromEntries(
    Object.entries({
      'package.json': { name, version: '1.0.0', ...fields },
      'src/index.ts': 'export {};',
      ...files,
    }).map(([path, content]) => [`p/${name}/${path}`, content]),
  );

const shop: Files = {
  'package.json': { name: 'root', private: true, workspaces: ['p/*'] },
  '.gitignore': 'dist\nnode_modules\n',
  'README.md': '',
  'tsconfig.base.json': {},
  'tsconfig.web.json': { extends: './tsconfig.base.json' },
  ...member(
    'util',
    { scripts: { hello: 'echo hello util' } },
    { 'tsconfig.json': { extends: '../../tsconfig.base' }, 'src/é x.ts': '' },
  ),
  ...member('app', { dependencies: { util: '*' } }),
  ...member(
    'web',
    { scripts: { hello: 'echo hello web' } },
    { 'tsconfig.json': { extends: '../../tsconfig.web.json' } },
  ),
  ...member('cli'),
};
const all = 'app cli root util web';

/** What each of some changes affects by itself. */
async function effectsOf(build: Rig, changes: Record<string, Files | string>, cwd = '.') {
  const effects: Record<string, string> = {};
  for (const [name, change] of Object.entries(changes)) {
    if (typeof change === 'string') git(build, change);
    else build.write(change);
    effects[name] = await selected(build, ['--affected'], { cwd });
    git(build, 'reset --quiet --hard');
    git(build, 'clean --quiet --force -d');
  }
  return effects;
}

test('every kind of change reaches its project, those that depend on it, and no other', async () => {
  const build = rig(shop);
  startBranch(build);
  expect(
    await effectsOf(build, {
      nothing: {},
      edited: { 'p/util/src/é x.ts': '// edited' },
      untracked: { 'p/web/new/file.txt': '' },
      ignored: { 'p/web/dist/index.js': '' },
      deleted: 'rm --quiet p/cli/src/index.ts',
      moved: 'mv p/cli/src/index.ts p/web/src/moved.ts',
      'member deleted': 'rm -r --quiet p/cli',
      readme: { 'README.md': 'more' },
      'extended tsconfig': { 'tsconfig.web.json': {} },
      'tsconfig extended in turn': { 'tsconfig.base.json': { compilerOptions: {} } },
      'tsconfig deleted': 'rm --quiet tsconfig.web.json',
      'unknown file at the root': { '.browserslistrc': '' },
      definition: { 'tsbt.config.json': {} },
      "a member's definition": { 'p/cli/tsbt.config.mjs': 'export default [];' },
    }),
  ).toEqual({
    nothing: '',
    edited: 'app root util',
    untracked: 'root web',
    ignored: '',
    deleted: 'cli root',
    moved: 'cli root web',
    'member deleted': 'app root util web',
    readme: 'root',
    'extended tsconfig': 'root web',
    'tsconfig extended in turn': 'app root util web',
    'tsconfig deleted': 'root web',
    'unknown file at the root': all,
    definition: all,
    "a member's definition": all,
  });
});

test('a use that no manifest declares counts too', async () => {
  const sources = [
    'relative',
    'hoisted',
    'aliased',
    'data',
    'pieces',
    'linked',
    'program',
    'task',
    'input',
    'setting',
    'through',
    'rooted',
    'preset',
    'filtered',
    'awaited',
    'read',
  ];
  const shared = ['lint', 'tool', 'setup'];
  const using = (name: string, files: Files, fields = {}) => member(`uses-${name}`, fields, files);
  const build = rig({
    'package.json': { name: 'root', workspaces: ['p/*'], devDependencies: { tool: '*' } },
    'turbo.json': {
      globalDependencies: ['**/.env.*local'],
      tasks: {
        'uses-awaited#build': { dependsOn: ['awaited#build'] },
        'uses-read#build': { inputs: ['$TURBO_ROOT$/p/read/**'] },
      },
    },
    'jest.config.js': "export default { setupFiles: ['p/setup/src/index.ts'], roots: ['p/data'] };",
    'tsconfig.base.json': { compilerOptions: { paths: { '~/*': ['./p/*/src/index.ts'] } } },
    'docs/guide.md': '',
    'docs/glue.ts': "export * from '../p/through/src/index.js';",
    'eslint.config.js': "import rules from './p/lint/src/index.js';",
    'vitest.config.js': "export default { resolve: { alias: { data: './p/data/src/index.ts' } } };",
    'tsbt.config.mjs': `import { files, project, taskKey } from 'tsbt';
      import { compile, testInputs } from 'tsbt/plugins';
      const work = taskKey('work', '');
      export const task = project('p/task').settings(work.from({}, () => {}));
      export default [
        project('p/uses-task').settings(work.set(work.in(task))),
        project('p/uses-input').settings(work.from({ found: files('..' + '/input/**') }, () => {})),
        project('p/uses-setting').settings(testInputs.append('..' + '/setting/src')),
      ];`,
    ...Object.assign(
      {},
      ...sources.map((name) => ({ ...member(name, { bin: { [`run-${name}`]: 'x.js' } }), ...using(name, {}) })),
      ...shared.map((name) => member(name)),
    ),
    'p/preset/package.json': { name: '@shop/preset' },
    ...using('preset', { '.babelrc': { presets: ['@shop/preset'], alias: { '@shop/preset': 'x' } } }),
    ...using('rooted', { 'src/index.ts': "read(join(top, 'p/rooted/src')); log('@shop/preset');" }),
    ...using('filtered', {}, { scripts: { build: 'pnpm --filter filtered generate' } }),
    ...using('relative', { 'src/index.ts': "import '../../relative/src/index.js';" }),
    ...using('hoisted', { 'src/index.ts': 'const x = require("hoisted/extra");' }),
    ...using('aliased', {
      'src/index.ts': "import x from '~/aliased';",
      'tsconfig.json': { extends: '../../tsconfig.base.json' },
    }),
    ...using('data', { 'test/deep/a.ts': "read('../data/src/index.ts'); read(`../../docs/gui${name}.md`);" }),
    ...using('pieces', { 'src/index.ts': "join(import.meta.dirname, '..', '..', 'pieces', 'src');" }),
    ...using('program', {}, { scripts: { build: 'run-program --fast' } }),
    ...using('through', { 'src/index.ts': "import '../../../docs/glue.js';" }),
  });
  symlinkSync('../linked/src', build.path('p/uses-linked/shared'));
  startBranch(build);
  const changes = Object.fromEntries(
    [...sources, ...shared].map((name) => [name, { [`p/${name}/src/index.ts`]: '// edited' }]),
  );
  const { lint, tool, setup, guide, local, ...effects } = await effectsOf(build, {
    ...changes,
    guide: { 'docs/guide.md': 'more' },
    local: { 'p/data/.env.local': '' },
  });
  const expected = (name: string) => [name, 'root', `uses-${name}`].sort().join(' ');
  expect(effects).toEqual(Object.fromEntries(sources.map((name) => [name, expected(name)])));
  expect(guide).toBe('root uses-data');
  expect(local).toBe('data root uses-awaited uses-data uses-read');
  for (const each of [lint, tool, setup]) expect(each?.split(' ')).toHaveLength(sources.length * 2 + shared.length + 1);
});

test('those who used a member by a name, a version or a program that it has no more are affected', async () => {
  const util = (fields: object) => member('util', { bin: 'x.js', ...fields });
  const build = rig({
    'package.json': shop['package.json']!,
    ...util({}),
    ...member('app', { dependencies: { util: '1' } }),
    ...member('cli', { scripts: { build: 'util' } }),
    ...member('web', {}, { 'src/index.ts': "import 'util/x';" }),
    ...member('other'),
  });
  startBranch(build);
  const changes = { version: util({ version: '2.0.0' }), name: util({ name: 'kit' }), program: util({ bin: {} }) };
  expect(await effectsOf(build, changes)).toEqual({
    version: 'app cli root util web',
    name: 'app cli kit root web',
    program: 'app cli root util web',
  });
});

test('the base is the merge base, and where there is none everything runs, with a warning', async () => {
  const build = rig(shop);
  expect(
    (await ask(build, ['--affected', 'projects'], { env: { GIT_CEILING_DIRECTORIES: build.outside } })).stderr,
  ).toContain('runs everything');
  startBranch(build);
  build.write({ 'p/web/src/index.ts': '// topic' });
  commit(build);
  git(build, 'checkout --quiet main');
  build.write({ 'p/cli/src/index.ts': '// main' });
  commit(build);
  expect(await selected(build, ['--affected'], { env: { CI: 'true' } })).toBe(all);
  expect(await selected(build, ['--affected=HEAD~1'], { env: { CI: 'true' } })).toBe('cli root');
  git(build, 'checkout --quiet topic');
  expect(await selected(build, ['--affected'])).toBe('root web');
  expect(await selected(build, [`--affected=${'0'.repeat(40)}`])).toBe(all);
  expect(await ask(build, ['--affected=mian', 'compile'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('names no branch'),
  });
  for (const ref of ['main', 'origin/topic']) {
    expect((await ask(build, ['--affected', ref, 'compile'])).stderr).toContain(`--affected=${ref}`);
  }

  git(build, `clone --quiet --depth=1 --branch=topic file://${build.root} ../shallow`);
  const cwd = '../shallow';
  expect((await ask(build, ['--affected=main', 'projects'], { cwd })).stderr).toContain(
    'this shallow clone lacks main',
  );
  git(build, 'fetch --quiet --depth=1 origin main:refs/remotes/origin/main', cwd);
  expect((await ask(build, ['--affected=main', 'projects'], { cwd })).stderr).toContain(
    'lacks the merge base with origin/main',
  );
  expect(await selected(build, ['--affected=main'], { cwd })).toBe(all);
  git(build, 'fetch --quiet --unshallow origin topic main', cwd);
  expect(await selected(build, ['--affected'], { cwd, env: { GITHUB_BASE_REF: 'main' } })).toBe('root web');
});

test('in a build below the top of the repository, what lies outside counts if it is used or stands above', async () => {
  const inner = {
    ...shop,
    ...member(
      'cli',
      {},
      {
        'tsconfig.json': { extends: '../../../../config/node.json' },
        'src/index.ts': "import '../../../../../shared/a.js';",
      },
    ),
  };
  const build = rig({
    ...Object.fromEntries(Object.entries(inner).map(([path, content]) => [`apps/js/${path}`, content])),
    'config/node.json': {},
    'shared/a.ts': "export * from './b.js';",
    'shared/b.ts': "import '../apps/js/p/util/src/index.js';",
  });
  startBranch(build);
  const changes = {
    inside: { 'apps/js/p/web/src/index.ts': '// edited' },
    'out and back in': { 'apps/js/p/util/src/index.ts': '// edited' },
    beside: { 'apps/go/main.go': '', 'README.md': '' },
    extended: { 'config/node.json': { compilerOptions: {} } },
    imported: { 'shared/b.ts': '// edited' },
    above: { '.npmrc': '' },
  };
  expect(await effectsOf(build, changes, 'apps/js')).toEqual({
    inside: 'root web',
    'out and back in': 'app cli root util',
    beside: '',
    extended: 'cli root',
    imported: 'cli root',
    above: all,
  });
});

test('tasks and scripts run in what is affected, and nothing to do is a success', async () => {
  const passing = "import { test } from 'node:test';\ntest('passes', () => {});";
  const build = rig({
    ...shop,
    'package.json': {
      name: 'root',
      type: 'module',
      workspaces: ['p/*'],
      scripts: { hello: 'npm run hello --workspaces --if-present', test: 'tsbt test && node --version' },
    },
    'p/cli/test/a.test.mjs': passing,
    'p/web/test/a.test.mjs': passing,
  });
  startBranch(build);
  const idle = await build.run(['--affected', 'compile', 'hello', 'all test package', 'testOnly a']);
  expect(idle.code).toBe(0);
  expect(idle.stderr.match(/Nothing to do for \w+/g)).toHaveLength(5);

  build.write({ 'p/cli/src/index.ts': 'export const edited = 1;' });
  const { code, status, stderr } = await build.summarize(['--affected', 'test', 'hello']);
  expect([code, status['cli/Test/test']]).toEqual([0, 'ran']);
  expect(Object.keys(status).filter((key) => /^(web|util|app)\//.test(key))).toEqual([]);
  expect(stderr).toContain('2 of 5 projects are affected since main: p/cli/src/index.ts changed.');

  const others = await build.summarize(['--filter=!util', '--filter=!app', 'test']);
  expect([others.code, Object.keys(others.status).filter((key) => key.startsWith('util/'))]).toEqual([0, []]);

  build.write({ 'p/web/note.txt': '' });
  const { stdout, stderr: log } = await build.run(['--affected', 'hello']);
  expect((stdout + log).match(/^.*hello (web|util)$/gm)?.join()).not.toContain('util');
  expect(stdout + log).toContain('hello web');
});
