import { expect, test } from 'vitest';
import { commandOf } from '../../toolkit/task-runners/nx-commands.ts';
import { readNxWorkspace } from '../../toolkit/task-runners/nx-workspace.ts';
import { nxRunner } from '../../toolkit/task-runners/nx.ts';
import type { Rig } from '../rig.ts';
import { linkNx, member, runTool, takeLog, workspaceOf, workspaceRig } from './runners.ts';

/** Nx's project graph, and the task graph of some targets. */
async function realGraph(site: Rig, targets: string[]) {
  await runTool(site, 'nx', ['graph', '--file=graph.log.json', `--targets=${targets.join()}`]);
  const graph = JSON.parse(site.read('graph.log.json'));
  site.remove('graph.log.json');
  return graph;
}

const read = (site: Rig) => readNxWorkspace(workspaceOf(site))!;

function commandIn(site: Rig, project: string, target: string) {
  const nx = read(site);
  return commandOf(
    nx,
    nx.projects.find(({ name }) => name === project)!,
    target,
  );
}

test('projects have the names, tags, targets and outputs that Nx gives them', async () => {
  const site = await workspaceRig({
    'nx.json': {
      targetDefaults: {
        build: { dependsOn: ['^build'], cache: true, inputs: ['default'] },
        'nx:run-commands': { cache: true, options: { env: { A: '1' }, cwd: 'p' } },
        'e2e*': { cache: true },
        'e2e:*': { dependsOn: ['build'], outputs: ['{projectRoot}/report', '!{projectRoot}/report/tmp'] },
        lint: [{ cache: true }, { filter: { projects: ['tag:strict'] }, dependsOn: ['^lint'] }],
        doc: { command: 'echo doc', cache: true, outputs: ['{workspaceRoot}/site/{projectName}', '{options.unset}'] },
      },
    },
    ...member('a', ['build', 'lint', 'e2e:web', 'e2e', 'doc', 'pack'], { keywords: ['ui'] }),
    'p/a/project.json': {
      name: 'first',
      tags: ['strict'],
      targets: {
        build: { dependsOn: ['lint', '...'], outputs: ['{projectRoot}/lib'] },
        pack: { command: 'echo pack', options: { env: { '...': true, B: '2' }, outputPath: 'out/a' } },
        all: { dependsOn: ['build'] },
        nothing: { cache: true },
      },
    },
    ...member('b', ['build', 'lint', 'hidden'], {
      private: true,
      nx: {
        name: 'second',
        includedScripts: ['build', 'lint'],
        targets: {
          doc: {},
          lint: { cache: false, '...': true },
          again: { executor: 'nx:run-script', options: { script: 'hidden' } },
        },
      },
    }),
  });
  linkNx(site);
  const { graph, tasks } = await realGraph(site, ['build', 'pack', 'doc', 'e2e:web', 'lint']);
  const nx = read(site);
  const essence = ({ executor, options = {}, dependsOn, cache, inputs, outputs }: Record<string, unknown>) => ({
    executor,
    options,
    dependsOn,
    cache,
    inputs,
    outputs,
  });
  const describe = (tags: readonly string[], targets: Iterable<[string, Record<string, unknown>]>) => ({
    tags,
    targets: Object.fromEntries([...targets].map(([name, target]) => [name, essence(target)])),
  });
  expect(Object.fromEntries(nx.projects.map(({ name, tags, targets }) => [name, describe(tags, targets)]))).toEqual(
    Object.fromEntries(
      Object.keys(graph.nodes).map((name) => {
        const { tags, targets } = graph.nodes[name].data;
        return [name, describe(tags, Object.entries(targets))];
      }),
    ),
  );
  for (const id of Object.keys(tasks.tasks)) {
    const { projectRoot, target, outputs, cache } = tasks.tasks[id];
    const task = nxRunner(nx).projectAt(site.path(projectRoot))!.tasks.get(target.target)!;
    const absolute = (base: string) => (glob: string) => glob.replace(/[^!].*/, (path) => site.path(`${base}/${path}`));
    expect([id, task.cache, (task.outputs ?? []).map(absolute(projectRoot))]).toEqual([
      id,
      // An option that only the command knows sends this one to Nx, which caches it.
      cache && id !== 'first:pack',
      outputs.map(absolute('.')),
    ]);
  }
  expect([...nxRunner(nx).projectAt(site.path('p/b'))!.excluded]).toEqual(['hidden']);
});

test('a script waits for what Nx runs before it, by each form of dependsOn', async () => {
  const check = [
    '^types',
    'gen:*',
    'absent',
    'tool:db:seed',
    { target: 'lint', projects: ['tag:core', '!skipped'] },
    { target: 'docs', dependencies: true },
    { target: 'pack', projects: 'p/lo*' },
  ];
  const site = await workspaceRig({
    'nx.json': { targetDefaults: { types: { dependsOn: ['^types'] }, lint: { dependsOn: ['types'] } } },
    ...member('low', ['types', 'pack', 'docs']),
    ...member('mid', ['types', 'lint'], {
      dependencies: { low: '*' },
      nx: { includedScripts: ['lint'], tags: ['core'] },
    }),
    ...member('tool', ['db:seed', 'types', 'pack']),
    ...member('skipped', ['lint', 'types'], { nx: { tags: ['core'] } }),
    ...member('unlisted', ['types']),
    ...member('top', ['check', 'gen:a', 'gen:b', 'general'], {
      dependencies: { mid: '*', skipped: '*' },
      nx: { implicitDependencies: ['unlisted', '!skipped'], targets: { check: { dependsOn: check } } },
    }),
  });
  linkNx(site);
  const { tasks } = await realGraph(site, ['check']);
  await site.ok(['top/check']);
  const ran = takeLog(site).map((line) => line.replace('#', ':'));
  expect(ran.toSorted()).toEqual(Object.keys(tasks.tasks).sort());
  expect(ran).toEqual(expect.arrayContaining(['low:types', 'unlisted:types', 'low:docs', 'low:pack', 'tool:db:seed']));
  expect(ran.at(-1)).toBe('top:check');
});

test('a cycle of manifests is broken where Nx is told to break it', async () => {
  const site = await workspaceRig({
    'nx.json': { targetDefaults: { lint: { dependsOn: ['^lint'] } } },
    ...member('a', ['lint'], { dependencies: { b: '*' }, nx: { implicitDependencies: ['!b'] } }),
    ...member('b', ['lint'], { devDependencies: { a: '*' } }),
  });
  await site.ok(['b/lint']);
  expect(takeLog(site)).toEqual(['a#lint', 'b#lint']);
});

test('a cached script depends on its named inputs, and on those of its dependencies', async () => {
  const site = await workspaceRig({
    'nx.json': {
      namedInputs: {
        default: ['{projectRoot}/**/*', 'shared'],
        production: ['default', '!{projectRoot}/**/*.spec.ts'],
        shared: ['{workspaceRoot}/config/**', { env: 'STAGE' }, { runtime: 'cat version.log' }],
      },
      targetDefaults: {
        lint: { cache: true, inputs: ['production', '^production', { input: 'default', projects: 'rules' }] },
      },
    },
    ...member('app', ['lint', 'plain'], { dependencies: { lib: '*' } }),
    ...member('lib', [], { nx: { implicitDependencies: ['app', 'deep'] } }),
    ...member('deep', [], {
      nx: { namedInputs: { production: ['{projectRoot}/src/**', '{workspaceRoot}/deep.txt'] } },
    }),
    ...member('rules', []),
  });
  const runsAfter = async (files: string[], env = {}) => {
    site.write(Object.fromEntries(files.map((file) => [file, 'new'])));
    await site.ok(['lint'], { env });
    return takeLog(site).length > 0;
  };
  await runsAfter([]);
  const ignored = [
    'p/app/a.spec.ts',
    'p/lib/a.spec.ts',
    'p/deep/notes.txt',
    'p/app/dist/a.js',
    'config/a.log',
    'other.json',
  ];
  expect(await runsAfter(ignored)).toBe(false);
  for (const file of ['p/app/a.ts', 'p/deep/src/a.ts', 'deep.txt', 'config/a.json', 'p/rules/a.ts', 'version.log']) {
    expect([file, await runsAfter([file])]).toEqual([file, true]);
  }
  expect(await runsAfter([], { STAGE: 'live' })).toBe(true);
});

test('run-commands does what Nx does: the same folder, variables, shells and verdict', async () => {
  const note = (text: string) => `echo "${text}" >> "$NX_WORKSPACE_ROOT/ran.log"`;
  const commands = (options: object) => ({ executor: 'nx:run-commands', options });
  const targets = {
    one: { command: note('{projectName} {projectRoot} $PWD $NX_TASK_TARGET_TARGET $FROM $BOTH $USERS $JOINED') },
    turns: {
      ...commands({
        commands: ['cd ..', { command: note('$PWD $MODE $FROM') }],
        parallel: false,
        cwd: '{projectRoot}',
      }),
      configurations: { live: { env: { MODE: 'live' } } },
      defaultConfiguration: 'live',
    },
    // Each waits for the other to have started.
    both: commands({
      commands: ['a', 'b'].map(
        (name) => `touch ${name}.log; until [ -e a.log -a -e b.log ]; do sleep 0.1; done; ${note('met')}`,
      ),
    }),
    fails: commands({ commands: ['exit 3', 'true'] }),
  };
  const site = await workspaceRig({
    'nx.json': {},
    ...member('a', [], { nx: { targets } }),
    '.env': 'FROM=root\nBOTH=root\nUSERS=file\n',
    'p/a/.env': 'BOTH=own\nJOINED=${FROM}-${UNSET:-none}\n',
    'p/a/.env.live': 'FROM=live\n',
  });
  linkNx(site);
  site.env.USERS = 'user';
  const project = nxRunner(read(site)).projectAt(site.path('p/a'))!;
  const runOwn = async (target: string) => {
    const { line, directory, env, startsNx } = commandIn(site, 'a', target)!;
    expect(startsNx).toBeUndefined();
    const options = {
      cwd: `.${directory.slice(site.root.length)}`,
      env: { ...project.environmentFor(target, site.env), ...env },
    };
    return (await site.spawn('sh', ['-c', line], options).ended).code;
  };
  for (const target of ['one', 'turns', 'both']) expect(await runOwn(target)).toBe(0);
  expect(await runOwn('fails')).toBe(1);
  const own = takeLog(site).sort();
  await runTool(site, 'nx', ['run-many', '-t', 'one', 'turns', 'both']);
  expect(own).toEqual(takeLog(site).sort());
  expect(own).toHaveLength(4);
});

test('what is not understood goes to Nx, or is not cached', async () => {
  const targets = {
    bundle: { executor: '@nx/esbuild:esbuild', cache: true },
    greet: { command: 'echo {args.name}' },
    serve: { command: 'node server.js', continuous: true },
    e2e: { dependsOn: ['serve'] },
    lint: { cache: true, inputs: [{ weather: 'today' }] },
  };
  const site = await workspaceRig({ 'nx.json': {}, ...member('a', ['e2e', 'lint'], { nx: { targets } }) });
  expect(['bundle', 'greet', 'e2e', 'lint'].map((target) => commandIn(site, 'a', target)?.line)).toEqual([
    'nx run a:bundle --excludeTaskDependencies',
    'nx run a:greet --excludeTaskDependencies',
    'nx run a:e2e',
    undefined,
  ]);
  await site.ok(['lint']);
  const { stderr } = await site.run(['lint']);
  expect(takeLog(site)).toEqual(['a#lint', 'a#lint']);
  expect(stderr).toContain('does not understand "inputs.weather" of the Nx target lint');

  expect(nxRunner(read(site)).isComplete()).toBe(true);
  site.write({ 'tools/project.json': {} });
  expect(nxRunner(read(site)).isComplete()).toBe(false);
  site.write({ 'p/a/project.json': { targets: { lint: { dependsOn: 'build' } } } });
  expect(() => read(site)).toThrow('project.json: "targets.lint.dependsOn" must be a list of strings and objects.');
});

test('Nx is asked what its plugins infer, once for each state of the files', async () => {
  const site = await workspaceRig({
    'nx.json': { plugins: ['./plugin.js'], targetDefaults: { lint: { dependsOn: ['^make'] } } },
    'plugin.js': `const fs = require('fs'), { dirname } = require('path');
      const targets = { make: { command: 'echo made >> ran.log' } };
      exports.createNodes = exports.createNodesV2 = ['**/make.txt', (files) => {
        fs.appendFileSync('ran.log', 'asked\\n');
        if (fs.existsSync('broken.txt')) throw new Error('The plugin is broken.');
        return files.map((file) => [file, { projects: { [dirname(file)]: { targets } } }]);
      }];`,
    ...member('lib', []),
    'p/lib/make.txt': '',
    ...member('app', ['lint'], { dependencies: { lib: '*' } }),
  });
  const lint = () => nxRunner(read(site)).projectAt(site.path('p/app'))!.tasks.get('lint');
  expect(lint()?.notUnderstood).toEqual([expect.stringContaining('not in node_modules')]);
  linkNx(site);
  expect(lint()).toMatchObject({ dependsOn: ['^make'], notUnderstood: [] });
  expect(commandIn(site, 'lib', 'make')?.line).toBe('nx run lib:make --excludeTaskDependencies');
  expect([takeLog(site), site.exists('.nx')]).toEqual([['asked'], false]);
  site.write({ 'broken.txt': '' });
  expect(lint).toThrow(/Nx could not work out[^]*The plugin is broken/);
});
