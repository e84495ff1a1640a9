import { expect, test } from 'vitest';
import { readTurbo } from '../../toolkit/task-runners/turbo.ts';
import { frameworkVariables } from '../../toolkit/task-runners/variables.ts';
import type { Rig } from '../rig.ts';
import { member, runTool, takeLog, workspaceOf, workspaceRig } from './runners.ts';

interface DryTask {
  taskId: string;
  package: string;
  task: string;
  command: string;
  hash: string;
  dependencies: string[];
  resolvedTaskDefinition: Record<string, unknown>;
  environmentVariables: { inferred: string[] };
}

const dryRun = async (site: Rig, args: string[], env = {}): Promise<DryTask[]> =>
  JSON.parse(await runTool(site, 'turbo', ['run', ...args, '--dry=json'], env)).tasks;
const hasScript = ({ command }: DryTask) => !command.startsWith('<');

test('each member has the tasks that Turborepo gives it, with the same fields', async () => {
  const scripts = ['build', 'lint', 'seed', 'own'];
  const site = await workspaceRig(
    {
      ...Object.assign({}, ...['base', 'child', 'plain', 'whole'].map((name) => member(name, scripts))),
      'turbo.jsonc': `{ "tasks": { // a comment
        "build": { "dependsOn": ["^build"], "outputs": ["dist/**"], "env": ["A"], "passThroughEnv": ["P"] },
        "whole#build": { "outputs": ["$TURBO_ROOT$/out/**"], "cache": false },
        "lint": { "outputs": [] }, "plain#seed": { "persistent": true, "cache": false }, "//#lint": {}, } }`,
      'p/base/turbo.json': {
        extends: ['//'],
        tasks: { build: { outputs: ['$TURBO_EXTENDS$', 'lib/**'], env: ['B'] }, lint: { extends: false }, own: {} },
      },
      'p/child/turbo.json': {
        extends: ['//', 'base'],
        tasks: { build: { env: ['$TURBO_EXTENDS$', 'C'], dependsOn: ['own'] } },
      },
      'p/whole/turbo.json': {
        extends: ['//'],
        tasks: { lint: { extends: false, env: ['FRESH'] }, build: { env: ['D'] } },
      },
    },
    { scripts: { lint: 'true', build: 'true' } },
  );
  const real = (await dryRun(site, scripts)).filter(hasScript).map(({ taskId, resolvedTaskDefinition: task }) => {
    const { dependsOn, outputs, env, passThroughEnv, cache, persistent } = task;
    return [taskId, { dependsOn, outputs, env, passThroughEnv: passThroughEnv ?? [], cache, persistent }];
  });
  const workspace = workspaceOf(site);
  const turbo = readTurbo(workspace)!;
  const read = workspace.members.flatMap(({ directory }) => {
    const { name, tasks } = turbo.projectAt(directory)!;
    return [...tasks].map(([key, { dependsOn, outputs = [], env, passThroughEnv, cache, persistent = false }]) => [
      `${name}#${key}`,
      { dependsOn, outputs, env, passThroughEnv, cache, persistent },
    ]);
  });
  expect(Object.fromEntries(read)).toEqual(Object.fromEntries(real));
  expect([...turbo.projectAt(site.path('p/child'))!.excluded]).toEqual(['lint']);
});

test('a task waits for what Turborepo runs before it, through tasks with no script and not past exclusions', async () => {
  const site = await workspaceRig(
    {
      ...member('far', ['lint', 'types']),
      ...member('cut', ['lint', 'types'], { dependencies: { far: '*' } }),
      ...member('low', ['lint', 'build:js', 'types']),
      ...member('peer', ['lint']),
      ...member('mid', ['dev:prepare'], { dependencies: { low: '*' } }),
      ...member('top', ['check', 'lint'], { dependencies: { mid: '*', cut: '*' }, peerDependencies: { peer: '*' } }),
      'p/cut/turbo.json': { extends: ['//'], tasks: { lint: { extends: false } } },
      'turbo.json': {
        tasks: {
          check: { dependsOn: ['verify', '^types', '^build'] },
          verify: { dependsOn: ['lint', '//#format'] },
          lint: { dependsOn: ['^lint'] },
          types: {},
          build: { dependsOn: ['^build', 'build:js', 'dev:prepare'] },
          'build:js': {},
          'dev:prepare': { cache: false },
          '//#format': {},
        },
      },
    },
    { scripts: { format: "echo '//#format' >> ran.log" } },
  );
  const tasks = await dryRun(site, ['check', '--filter=top']);
  await site.ok(['top/check']);
  const ran = takeLog(site);
  expect(ran.toSorted()).toEqual(
    tasks
      .filter(hasScript)
      .map(({ taskId }) => taskId)
      .sort(),
  );
  const below = (id: string): string[] =>
    tasks.find(({ taskId }) => taskId === id)!.dependencies.flatMap((each) => [each, ...below(each)]);
  for (const [index, id] of ran.entries())
    expect(ran.slice(index).filter((each) => below(id).includes(each))).toEqual([]);
});

test('a cached script runs again after just the changes that Turborepo gives a new hash', async () => {
  const site = await workspaceRig(
    {
      ...member('rules', [], { dependencies: { words: '*' } }),
      ...member('words', []),
      ...member('lib', []),
      ...member('app', ['lint'], { dependencies: { lib: '*' } }),
      'turbo.json': {
        futureFlags: { globalConfiguration: true },
        global: { inputs: ['shared/**'], env: ['STAGE_*'] },
        tasks: {
          transit: { dependsOn: ['^transit'], inputs: ['$TURBO_ROOT$/schema.txt'] },
          lint: { dependsOn: ['transit'], outputs: [], inputs: ['src/**', '!**/*.md'], env: ['!STAGE_NAME'] },
        },
      },
    },
    { devDependencies: { rules: '*' } },
  );
  const env: Record<string, string> = {};
  const look = async () => {
    const hash = (await dryRun(site, ['lint', '--filter=app'], env)).find(hasScript)!.hash;
    await site.ok(['lint'], { env });
    return { hash, ran: takeLog(site).length > 0 };
  };
  let last = await look();
  const missed: string[] = [];
  for (const change of [
    'p/app/src/a.md',
    'shared/a.txt',
    'schema.txt',
    'p/words/list.txt',
    'STAGE_NAME',
    'other.txt',
  ]) {
    if (change.includes('.')) site.write({ [change]: 'new' });
    else env[change] = 'new';
    const now = await look();
    expect([change, now.ran]).toEqual([change, now.hash !== last.hash]);
    if (now.ran) missed.push(change);
    last = now;
  }
  expect(missed).toEqual(['shared/a.txt', 'schema.txt', 'p/words/list.txt', 'STAGE_NAME']);
});

test('structured inputs count, also where a plain input excludes them', async () => {
  const inputs = [
    { mode: 'startup', withDefaults: true, globs: ['!made/**'] },
    { mode: 'jit', globs: ['made/**', '!made/*.tmp'] },
    { mode: 'dependencyOutputs', globs: ['dist/**'] },
  ];
  const site = await workspaceRig({
    ...member('a', ['lint']),
    'turbo.json': { tasks: { lint: { outputs: [], inputs } } },
  });
  const runsAfter = async (file: string) => {
    site.write({ [`p/a/${file}`]: 'new' });
    await site.ok(['lint']);
    return takeLog(site).length > 0;
  };
  const files = ['first.txt', 'made/a.tmp', 'made/a.txt', 'second.txt'];
  const results = [];
  for (const file of files) results.push(await runsAfter(file));
  expect(results).toEqual([true, false, true, true]);
});

test("a strict task sees the variables that Turborepo leaves it, and a framework's are the same", async () => {
  const frameworks = ['astro', 'next', 'nuxt', 'nitro', '@sveltejs/kit', '@remix-run/dev', '@vue/cli-service', 'vite'];
  const site = await workspaceRig({
    ...member('a', [], { scripts: { show: 'env > env.log' }, devDependencies: { next: '1', vite: '1' } }),
    ...Object.assign(
      {},
      ...frameworks.map((name, index) => member(`f${index}`, ['x'], { dependencies: { [name]: '1' } })),
    ),
    'turbo.json': {
      envMode: 'strict',
      globalEnv: ['ALL_*'],
      globalPassThroughEnv: ['TOKEN'],
      tasks: {
        x: {},
        show: { env: ['API_*', '!API_KEY', '!ALL_A'], passThroughEnv: ['PASS*', '!PASSWORD', '!DOCKER_B'] },
      },
    },
  });
  const names =
    `ALL_A TOKEN API_URL API_KEY PASSED PASSWORD DOCKER_A DOCKER_B OTHER TZ TMPDIR GITHUB_SHA NODE_ENV VITE_A
    NEXT_PUBLIC_A NEXT_DEPLOYMENT_ID PUBLIC_A NUXT_A NITRO_A SERVER_A REMIX_A VUE_APP_A LAUNCH_EDITOR NETLIFY`.split(
      /\s+/,
    );
  const env = Object.fromEntries(names.map((name) => [name, name === 'TMPDIR' ? site.outside : 'set']));
  await runTool(site, 'turbo', ['run', 'show'], env);
  const seen = names.filter((name) => new RegExp(`^${name}=`, 'm').test(site.read('p/a/env.log')));
  const project = readTurbo(workspaceOf(site))!.projectAt(site.path('p/a'))!;
  expect(Object.keys(project.environmentFor('show', env))).toEqual(seen);
  expect(seen).not.toContain('OTHER');
  expect(project.environmentFor('show', env, 'loose')).toBe(env);

  for (const { package: name, environmentVariables } of (await dryRun(site, ['x'], env)).filter(hasScript)) {
    const patterns = frameworkVariables(JSON.parse(site.read(`p/${name}/package.json`)), env).flat();
    const read = names.filter((each) =>
      patterns.some((pattern) => new RegExp(`^${pattern.replace('*', '.*')}$`).test(each)),
    );
    expect([name, read.sort()]).toEqual([name, environmentVariables.inferred.map((each) => each.split('=')[0]).sort()]);
  }
});

test('the value of a variable that is passed through is in no stored log', async () => {
  const site = await workspaceRig({
    ...member('a', [], { scripts: { lint: 'echo "at $DATABASE in $NODE_ENV"' } }),
    'turbo.json': { globalPassThroughEnv: ['DATABASE', 'NODE_ENV'], tasks: { lint: { outputs: [] } } },
  });
  await site.ok(['lint'], { env: { DATABASE: 'north-cluster', NODE_ENV: 'production' } });
  expect(site.read('target/.last.log')).toContain('at ${DATABASE} in production');
});

test('a field that is not understood turns caching off where it applies, with one warning', async () => {
  const site = await workspaceRig({
    ...member('a', ['lint', 'check']),
    ...member('b', ['lint']),
    'turbo.json': { ui: 'tui', tasks: { lint: { outputs: [], reads: ['x'] }, check: { outputs: [], tags: ['ci'] } } },
  });
  await site.ok(['lint', 'check']);
  takeLog(site);
  const { stderr } = await site.run(['lint', 'check']);
  expect(takeLog(site).sort()).toEqual(['a#lint', 'b#lint']);
  expect(stderr.match(/does not understand.*/g)).toEqual([expect.stringContaining('"lint.reads" in turbo.json')]);
});

test("Turborepo 1's pipeline is read, and a mistake is named", async () => {
  const site = await workspaceRig({
    ...member('a', ['build']),
    'turbo.json': {
      globalDependencies: ['$STAGE', 'base.json'],
      pipeline: { build: { dependsOn: ['^build', '$KEY'], dotEnv: ['.env'], outputMode: 'new-only' } },
    },
  });
  const read = () => readTurbo(workspaceOf(site))!.projectAt(site.path('p/a'))!.tasks.get('build');
  expect(read()).toMatchObject({
    dependsOn: ['^build'],
    env: ['KEY'],
    sharedEnv: expect.arrayContaining(['STAGE']),
    extraInputs: ['.env'],
    fileSets: [['../../base.json']],
    notUnderstood: [],
  });
  site.write({ 'turbo.json': { tasks: { build: { inputs: [{ mode: 'jit', globs: 'src' }] } } } });
  expect(read).toThrow('turbo.json: "build.inputs.globs" must be a list of strings.');
  site.write({ 'turbo.json': {}, 'p/a/turbo.json': { extends: ['//', 'gone'] } });
  expect(read).toThrow('"extends" names "gone"');
});
