import { expect, test } from 'vitest';
import { linkNx, member, runTool, takeLog, workspaceRig } from './runners.ts';

const note = (text: string) => `echo ${text} >> "$NX_WORKSPACE_ROOT/ran.log"`;

test('targets of Nx run as scripts, in order, and are cached with outputs outside the project', async () => {
  const site = await workspaceRig(
    {
      'nx.json': {
        targetDefaults: {
          build: { dependsOn: ['^build', 'make'], cache: true, outputs: ['{workspaceRoot}/dist/{projectName}'] },
        },
      },
      '.env': 'GREETING=hello\n',
      ...member('lib', ['build', 'prebuild']),
      'p/lib/project.json': {
        targets: {
          build: { command: `mkdir -p dist/lib && echo $GREETING > dist/lib/a.txt && ${note('lib')}` },
          make: {
            executor: 'nx:run-commands',
            options: { commands: [note('$(basename $PWD)-$KIND')], cwd: 'p', env: { KIND: 'made' } },
          },
        },
      },
      ...member('app', ['build'], {
        nx: { implicitDependencies: ['lib'], targets: { whole: { dependsOn: ['build'] } } },
      }),
    },
    { scripts: { whole: 'nx run-many -t whole' } },
  );
  linkNx(site);
  await site.ok(['whole']);
  const own = takeLog(site);
  site.remove('dist');
  await site.ok(['app/whole']);
  expect([takeLog(site), site.read('dist/lib/a.txt')]).toEqual([['p-made'], 'hello\n']);
  site.write({ '.env': 'GREETING=again\n' });
  await site.ok(['lib/build']);
  expect([takeLog(site), site.read('dist/lib/a.txt')]).toEqual([['p-made', 'lib'], 'again\n']);
  await runTool(site, 'nx', ['run-many', '-t', 'whole']);
  expect(own).toEqual(takeLog(site));
});

test('a target that only Nx can run is run by it, after its dependencies, and its failure counts', async () => {
  const site = await workspaceRig({
    'nx.json': {},
    ...member('a', ['first'], {
      nx: {
        targets: {
          greet: {
            command: `${note('{args.name}')} && test ! -e fail`,
            options: { name: 'Ada' },
            dependsOn: ['first'],
          },
        },
      },
    }),
  });
  linkNx(site);
  await site.ok(['greet']);
  expect(takeLog(site)).toEqual(['a#first', 'Ada']);
  site.write({ fail: '' });
  expect((await site.run(['greet', '--', '--name=Grace'])).code).toBe(1);
  expect(takeLog(site)).toEqual(['a#first', 'Grace']);
});

test('under a stated strict mode, a script sees only what it declares, cached or not', async () => {
  const show = 'echo "$SEEN,$HIDDEN,$npm_package_name" >> ../../ran.log';
  const site = await workspaceRig({
    ...member('a', [], { scripts: { plain: show, cached: show, test: show } }),
    'turbo.json': { envMode: 'strict', globalEnv: ['SEEN'], tasks: { plain: {}, cached: { outputs: [] }, test: {} } },
  });
  await site.ok(['plain', 'cached', 'test'], { env: { SEEN: 'yes', HIDDEN: 'yes' } });
  expect(takeLog(site)).toEqual(['yes,,a', 'yes,,a', 'yes,,a']);
});

test("the compiler waits for a declared build of a project that is none of the package's dependencies", async () => {
  const site = await workspaceRig({
    'turbo.json': {
      tasks: { build: {}, 'app#build': { dependsOn: ['maker#build'] }, lint: { dependsOn: ['^build'] } },
    },
    ...member('maker', [], { scripts: { build: 'echo "export const a = 1;" > ../app/src/made.ts' } }),
    ...member('app', [], { main: 'dist/index.js', scripts: { build: 'tsc' } }),
    'p/app/tsconfig.json': { compilerOptions: { rootDir: 'src', outDir: 'dist', types: [] } },
    'p/app/src/index.ts': "export * from './made';\n",
    ...member('top', ['lint'], { dependencies: { app: '*' } }),
  });
  for (const command of ['top/lint', 'app/compile']) {
    await site.ok([command]);
    expect(site.exists('p/app/dist/made.js')).toBe(true);
    site.remove('p/app/src/made.ts');
  }
});
