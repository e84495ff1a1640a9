// The everyday steps of `compile`, beside `tsc -b` and Turborepo.
import * as fs from 'node:fs';
import { join, relative } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { unique } from './bench.mjs';

const edited = 'packages/p0/src/m0.ts';
const commands = { plain: ['tsbt', 'compile'], tsc: ['tsc', '-b'], turbo: ['turbo', 'run', 'build'] };

/** A measurement: `prepare`, untimed, and then the tool's whole command. Its workspace is built first. */
function after(bench, peer, prepare) {
  if (peer === 'turbo' && !bench.withTurbo) return false;
  const workspace = bench.workspace(peer);
  workspace.run(...commands[peer]);
  return () => (prepare(workspace), workspace.run(...commands[peer]));
}

/** A measurement of a build with nothing left of any other. */
export function cold(bench, peer, options) {
  if (peer === 'turbo' && !bench.withTurbo) return false;
  const workspace = bench.workspace(peer, options);
  return () => (workspace.makeCold(), workspace.run(...commands[peer]));
}

function outputsOf(workspace) {
  const paths = workspace.packages.flatMap((folder) =>
    fs.readdirSync(join(folder, 'dist')).map((name) => join(folder, 'dist', name)),
  );
  return new Map(paths.map((path) => [relative(workspace.directory, path), fs.readFileSync(path)]));
}

/** Has `tsc` build tsbt's sources as they now stand, and compares every byte. */
function checkBytes(bench, step) {
  const [ours, theirs] = [bench.workspace('plain'), bench.workspace('tsc')];
  fs.copyFileSync(ours.path(edited), theirs.path(edited));
  theirs.run(...commands.tsc);
  const [mine, expected] = [outputsOf(ours), outputsOf(theirs)];
  const wrong = [...new Set([...mine.keys(), ...expected.keys()])].filter(
    (path) => !mine.has(path) || !expected.get(path)?.equals(mine.get(path)),
  );
  bench.check(
    `${step}: the same ${expected.size} files as tsc`,
    wrong.length > 0 && `${wrong.length} differ, as ${wrong[0]}`,
  );
}

/** The median time from saving a file until its output holds the edit. */
async function timeWatch(bench, workspace, command, isIdle) {
  const watcher = workspace.start(...command);
  const output = workspace.path('packages/p0/dist/m0.js');
  try {
    await watcher.until(isIdle);
    const save = async () => {
      await pause(500);
      const start = performance.now();
      const text = workspace.editBody(edited);
      while (!fs.readFileSync(output, 'utf8').includes(text)) {
        if (performance.now() - start > 60_000) throw new Error(`${command.join(' ')} did not notice an edit.`);
        await pause(2);
      }
      const seconds = (performance.now() - start) / 1000;
      await watcher.until(isIdle);
      return seconds;
    };
    return (await bench.medians({ save })).save;
  } finally {
    await watcher.stop();
  }
}

export const steps = {
  async cold(bench) {
    const measurements = { tsbt: cold(bench, 'plain'), tsc: cold(bench, 'tsc'), turbo: cold(bench, 'turbo') };
    const { tsbt, tsc, turbo } = await bench.medians(measurements, { slow: ['turbo'] });
    bench.compare('Cold', tsbt, 'tsc -b', tsc, 1.25);
    if (turbo) bench.compare('Cold', tsbt, 'Turborepo', turbo, 0.12);
    checkBytes(bench, 'Cold');
  },

  async unchanged(bench) {
    const [ours, tsc, turbo] = ['plain', 'tsc', 'turbo'].map((peer) => after(bench, peer, () => {}));
    const times = await bench.medians({ ours, tsc, turbo });
    if (turbo) bench.compare('Nothing changed', times.ours, 'Turborepo', times.turbo, 0.7);
    bench.compare('Nothing changed', times.ours, 'tsc -b', times.tsc);
  },

  /** A definition with code is run again for each invocation. */
  async defined(bench) {
    const [ours, tsc] = ['plain', 'tsc'].map((peer) => after(bench, peer, () => {}));
    const file = bench.workspace('plain').path('tsbt.config.ts');
    fs.writeFileSync(
      file,
      "import { name, project } from 'tsbt';\nexport default project().settings(name.set('all'));\n",
    );
    try {
      ours();
      const times = await bench.medians({ ours, tsc });
      bench.compare('Nothing changed, with a tsbt.config.ts', times.ours, 'tsc -b', times.tsc);
    } finally {
      fs.rmSync(file);
    }
  },

  async body(bench) {
    const [ours, tsc] = ['plain', 'tsc'].map((peer) => after(bench, peer, (each) => each.editBody(edited)));
    const times = await bench.medians({ ours, tsc });
    bench.compare('A function body edited in p0', times.ours, 'tsc -b', times.tsc, 0.6);
    bench.workspace('plain').editBody(edited);
    const ran = bench.workspace('plain').ran('compile', 'compile').join(', ');
    bench.check('Body edited: only p0 runs', ran !== 'p0/Compile/compile' && `${ran || 'nothing'} ran`);
    checkBytes(bench, 'Body edited');
  },

  async export(bench) {
    const add = (each) => each.edit(edited, (source) => `${source}export const added${unique()} = 1;\n`);
    const [ours, tsc] = ['plain', 'tsc'].map((peer) => after(bench, peer, add));
    const times = await bench.medians({ ours, tsc });
    bench.compare('An export added in p0', times.ours, 'tsc -b', times.tsc, 0.8);
    checkBytes(bench, 'Export added');
  },

  async restore(bench) {
    const [ours, turbo] = ['plain', 'turbo'].map((peer) => after(bench, peer, (each) => each.deleteOutputs()));
    const times = await bench.medians({ ours, turbo });
    bench.compare('Outputs deleted', times.ours, 'Turborepo', times.turbo, 1);
    checkBytes(bench, 'Outputs deleted');
  },

  async watch(bench) {
    const ours = await timeWatch(bench, bench.workspace('plain'), ['tsbt', '~compile'], /Waiting for changes/);
    const tsc = await timeWatch(bench, bench.workspace('tsc'), ['tsc', '-b', '-w'], /Watching for file changes/);
    bench.compare('~compile, from save to output', ours, 'tsc -b -w', tsc, 0.7);
  },
};
