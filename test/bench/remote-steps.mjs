// Restoring from a remote cache beside Turborepo, and the cost of sending a task to an agent.
import * as fs from 'node:fs';
import { startCacheServer } from '../remote/servers.mjs';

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
    }).finally(server.stop);
  },
};
