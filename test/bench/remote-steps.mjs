// Restoring from a remote cache beside Turborepo, and the cost of sending a task to an agent.
import * as fs from 'node:fs';
import { join, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { hasRedis, startCacheServer, startRedis } from '../remote/servers.mjs';
import { median, unique } from './bench.mjs';

/** Another checkout of a workspace, at another path, with its packages installed and nothing built. */
function checkoutOf(bench, original, name) {
  const copy = bench.folder(name);
  copy.stopServer();
  fs.rmSync(copy.directory, { recursive: true });
  original.run('cp', '-a', original.directory, copy.directory);
  copy.makeCold();
  // A clone's index knows its files, and Turborepo hashes by that.
  copy.run('git', 'status', '--short');
  return copy;
}

/** Runs `use` while some workspaces have more variables. Other steps share the workspaces. */
async function withVariables(workspaces, variables, use) {
  const before = workspaces.map(({ env }) => env);
  for (const workspace of workspaces) workspace.env = { ...workspace.env, ...variables };
  try {
    return await use();
  } finally {
    for (const [index, workspace] of workspaces.entries()) workspace.env = before[index];
  }
}

const variablesFor = ({ url, token }) => ({
  TSBT_REMOTE_CACHE: url,
  TSBT_REMOTE_CACHE_TOKEN: token,
  TURBO_API: url,
  TURBO_TOKEN: token,
  TURBO_TEAM: 'turbo',
});

/** The contents of all of a workspace's outputs, by their paths in it. */
function outputsOf({ directory, packages }) {
  const paths = packages.flatMap((folder) =>
    fs.readdirSync(join(folder, 'dist'), { recursive: true }).map((name) => join(folder, 'dist', name)),
  );
  const files = paths.filter((path) => fs.statSync(path).isFile());
  return new Map(files.map((path) => [relative(directory, path), fs.readFileSync(path)]));
}

/** How many of its tasks Turborepo runs in a cold checkout. With any, its time would not be that of a restore. */
function missesOfTurbo(workspace) {
  workspace.makeCold();
  workspace.run('turbo', 'run', 'build', '--summarize');
  const [name] = fs.readdirSync(workspace.path('.turbo/runs'));
  const { attempted, cached } = JSON.parse(fs.readFileSync(workspace.path('.turbo/runs', name), 'utf8')).execution;
  return attempted - cached;
}

const chainLength = 40;

/** A chain of tasks that do next to no work, and each write as much as a package of the benchmark: 42 files, 25 KB. */
const chainDefinition = `
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { files, project, taskKey, ThisBuild } from 'tsbt';
import { distributeAbove } from 'tsbt/plugins';

const links = Array.from({ length: ${chainLength + 1} }, (_, index) => taskKey('link' + index, ''));
const write = (index) => ({ seed: [seed] }, { project: { directory } }) => {
  const text = readFileSync(seed, 'utf8') + index;
  mkdirSync(directory + '/out/' + index, { recursive: true });
  for (let file = 0; file < 42; file++) writeFileSync(directory + '/out/' + index + '/' + file, (text + file).repeat(35));
};
export default project().settings(
  distributeAbove.in(ThisBuild).set(0),
  links.map((key, index) =>
    key.from({ seed: files('seed'), ...(index > 0 && { before: links[index - 1] }) }, write(index), {
      cache: { outputs: ['out/' + index] },
    }),
  ),
  taskKey('cpu', '').from({}, () => process.cpuUsage().user + process.cpuUsage().system),
);
`;

/** A workload for the estimate: tasks that do not depend on each other, and the seconds that each takes. */
const workload = { tasks: 500, seconds: 10 };

/** Times the chain here and by way of one agent, where nothing can overlap, so that the difference is the cost. */
async function timeChain(bench, here, agent, url) {
  const cpu = { local: [], one: [], all: [], localOne: [] };
  const measure =
    (name, last, ...options) =>
    () => {
      const seed = String(unique());
      for (const each of [here, agent]) fs.writeFileSync(each.path('seed'), seed);
      const start = performance.now();
      cpu[name].push(Number(here.ask(...options, `link${last}`, 'print cpu')) / 1e6);
      const seconds = (performance.now() - start) / 1000;
      const isThere =
        fs.existsSync(agent.path(`out/${last}/0`)) &&
        fs.readFileSync(agent.path(`out/${last}/0`), 'utf8').startsWith(seed);
      if (isThere !== options.length > 0) throw new Error(`link${last} ran on the wrong machine.`);
      return seconds;
    };
  const distribute = ['--distribute', url, '--agents', '1'];
  const local = (name, last) => () => withVariables([here], { TSBT_REMOTE_CACHE: 'off' }, measure(name, last));
  measure('one', 0, ...distribute)();
  const times = await bench.medians({
    localOne: local('localOne', 0),
    local: local('local', chainLength),
    one: measure('one', 0, ...distribute),
    all: measure('all', chainLength, ...distribute),
  });
  return {
    fixed: times.one - times.localOne,
    each: (times.all - times.one - (times.local - times.localOne)) / chainLength,
    cpu: (median(cpu.all) - median(cpu.one)) / chainLength,
  };
}

export const steps = {
  async remote(bench) {
    const server = await startCacheServer();
    const firsts = [bench.workspace('plain'), ...(bench.withTurbo ? [bench.workspace('turbo')] : [])];
    const [ours, theirs] = firsts.map((each, index) => checkoutOf(bench, each, `second-${index ? 'turbo' : 'plain'}`));
    const all = [...firsts, ours, ...(theirs ? [theirs] : [])];
    await withVariables(all, variablesFor(server), async () => {
      firsts[0].makeCold();
      firsts[0].run('tsbt', 'compile');
      firsts[1]?.run('turbo', 'run', 'build', '--force');
      if (theirs && missesOfTurbo(theirs) !== 0) throw new Error('Turborepo does not restore from the remote cache.');
      const times = await bench.medians({
        tsbt: () => (ours.makeCold(), ours.run('tsbt', 'compile')),
        inCi: () => (ours.makeCold(), ours.run('tsbt', '--no-server', 'compile')),
        turbo: theirs && (() => (theirs.makeCold(), theirs.run('turbo', 'run', 'build'))),
      });
      bench.compare('A second checkout, from the remote cache', times.tsbt, 'Turborepo', times.turbo, 1.5);
      bench.compare('The same with no server, as in CI', times.inCi, 'Turborepo', times.turbo, 1.5);
      ours.makeCold();
      const ran = ours.ran('compile', 'compile');
      bench.check('Remote cache: nothing is compiled', ran.length > 0 && `${ran.length} ran, as ${ran[0]}`);
      const isSame = isDeepStrictEqual(outputsOf(ours), outputsOf(firsts[0]));
      bench.check("Remote cache: the outputs are the first checkout's", !isSame && 'they differ');
    }).finally(server.stop);
  },

  async distributed(bench) {
    if (!hasRedis) throw new Error('The step distributed needs redis-server.');
    const [server, redis] = await Promise.all([startCacheServer(), startRedis()]);
    const [here, agent] = ['coordinator', 'agent'].map((name) => bench.folder(name));
    for (const each of [here, agent]) {
      fs.writeFileSync(each.path('tsbt.config.mjs'), chainDefinition);
      each.env = { ...each.env, ...variablesFor(server), TSBT_SERVER: 'off' };
    }
    const running = agent.start('tsbt', '--error', 'agent', redis.url, '--jobs', '1');
    try {
      const { fixed, each, cpu } = await timeChain(bench, here, agent, redis.url);
      bench.report('Distributing, once for a command', fixed * 1000, undefined, 'ms');
      bench.report('A distributed task, more than a local one', each * 1000, undefined, 'ms');
      bench.report("The coordinator's CPU time for each", cpu * 1000, undefined, 'ms');
      const { tasks, seconds } = workload;
      for (const agents of [10, 50]) {
        const estimate = fixed + Math.max(Math.ceil(tasks / agents) * (seconds + each), tasks * cpu);
        bench.report(`Estimate, not measured: ${tasks} tasks of ${seconds} s on ${agents} agents`, estimate);
      }
    } finally {
      await running.stop();
      await Promise.all([server.stop(), redis.stop()]);
    }
  },
};
