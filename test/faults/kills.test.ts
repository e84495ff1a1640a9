// TSBT_KILLS=200 npx vitest run test/faults/kills.test.ts; TSBT_SEED gives other moments.
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { invoke } from '../cache/driver.ts';
import { Rig } from '../rig.ts';
import { eventually, isRunning, served } from '../server/rig.ts';
import { treeOf } from './tree.ts';

const rounds = Number(process.env.TSBT_KILLS ?? 4);
const seed = Number(process.env.TSBT_SEED ?? 1);
/** `alone` is a tsbt with no server. The lengths of the two lists share no factor, so each pair gets its turn. */
const victims = ['server', 'compiler', 'client', 'alone'];
const phases = ['compiling', 'storing', 'restoring'];
const commands = ['edited/compile', 'assets', 'compile'];

let state = seed;
function below(count: number) {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return Math.floor((state / 2 ** 32) * count);
}

const compilerOptions = {
  module: 'nodenext',
  declaration: true,
  outDir: 'dist',
  rootDir: 'src',
  lib: ['es5'],
  types: [],
};
const fixed = {
  'package.json': '{ "name": "root" }',
  'tsbt.config.mjs': `
    import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
    import { basename } from 'node:path';
    import { files, project, taskKey } from 'tsbt';
    export const edited = project('edited');
    export const kept = project('kept');
    export const user = project('user').dependsOn(kept);
    const copy = ({ paths }, { project: { directory } }) => {
      mkdirSync(directory + '/public', { recursive: true });
      for (const path of paths) writeFileSync(directory + '/public/' + basename(path), readFileSync(path));
    };
    export default project().settings(
      taskKey('assets', '').from({ paths: files('art/*') }, copy, { cache: { outputs: ['public/**'] } }),
    );`,
  'user/src/index.ts': `import { value } from 'kept';\nexport const used = value;`,
  ...Object.fromEntries(
    ['edited', 'kept', 'user'].flatMap((name) => [
      [`${name}/package.json`, JSON.stringify({ name, type: 'module', exports: './dist/index.js' })],
      [`${name}/tsconfig.json`, JSON.stringify({ compilerOptions, include: ['src'] })],
    ]),
  ),
};

/** `kept` has two sides, both of which get into the store. Each `revision` of the rest is new, and has files of its own. */
function sourcesOf(side: number, revision: number): Record<string, string> {
  const modules = (name: string, number: number) =>
    ['index', 'same', `only${number}`, `in${number}/a`, `in${number}/b`].map((file) => [
      `${name}/src/${file}.ts`,
      `export const value = ${file === 'same' ? -1 : number};`,
    ]);
  const art = ['logo', `icon${revision}`, `photo${revision}`].map((file) => [`art/${file}.txt`, `${file} ${revision}`]);
  return { ...fixed, ...Object.fromEntries([...modules('kept', side), ...modules('edited', revision), ...art]) };
}

async function cleanBuildOf(sources: Record<string, string>) {
  const clean = new Rig(sources);
  try {
    expect(await invoke(clean, commands)).toMatchObject({ code: 0 });
    return treeOf(clean.root);
  } finally {
    await clean.dispose();
  }
}

test('after a kill at any moment, the next command equals a clean build', { timeout: rounds * 60_000 }, async () => {
  const build = served();
  const folder = join(build.outside, 'saboteur');
  mkdirSync(folder);
  build.env.SABOTEUR = folder;
  build.env.NODE_OPTIONS = `--require ${JSON.stringify(join(import.meta.dirname, 'saboteur.cjs'))}`;
  /** Takes the lines that the saboteur has written under a name. */
  const take = (name: string) => {
    if (!existsSync(join(folder, name))) return [];
    renameSync(join(folder, name), join(folder, 'taken'));
    return readFileSync(join(folder, 'taken'), 'utf8').split('\n').slice(0, -1);
  };

  let sources: Record<string, string> = {};
  let [side, revision] = [0, 0];
  const edit = (wanted: Record<string, string>) => {
    for (const path in sources) if (!(path in wanted)) build.remove(path);
    for (const path in sources) if (!(path in wanted) && /\/in\d+\/b/.test(path)) build.remove(join(path, '..'));
    build.write(Object.fromEntries(Object.entries(wanted).filter(([path, text]) => sources[path] !== text)));
    sources = wanted;
  };
  /** Gives every phase work to do, and runs a command. It gives the number of steps that each phase got to. */
  const attack = async (plan: { victim?: string; phase?: string; step?: number }) => {
    edit(sourcesOf((side = 1 - side), ++revision));
    if (below(3) === 0)
      for (const name of ['edited', 'kept', 'user']) rmSync(build.path(`${name}/dist`), { recursive: true });
    const { child, ended } = build.start([...(plan.victim === 'alone' ? ['--no-server'] : []), ...commands]);
    writeFileSync(join(folder, 'draft'), JSON.stringify({ ...plan, client: child.pid }));
    renameSync(join(folder, 'draft'), join(folder, 'plan.json'));
    const outcome = await ended;
    rmSync(join(folder, 'plan.json'), { force: true });
    const [killed] = take('killed').map(Number);
    if (killed) await eventually(() => !isRunning(killed));
    else expect(outcome).toMatchObject({ code: 0 });
    return { killed, steps: Object.fromEntries(phases.map((phase) => [phase, take(phase).length])) };
  };

  for (side of [0, 1]) {
    edit(sourcesOf(side, ++revision));
    await build.ok(commands);
  }
  const { steps } = await attack({});
  const landed: Record<string, number> = {};
  let started: string[] = [];
  /** Waits until no process is left but the server and its own children, which are its compiler. */
  const expectNoStrays = (label: string) => {
    const strays = () => {
      started = [...started, ...take('started')].filter((line) => isRunning(parseInt(line)));
      const server = build.serverPid();
      return started.filter((line) => !line.split(' ', 2).includes(String(server)));
    };
    return expect.poll(strays, { timeout: 30_000, interval: 10, message: label }).toEqual([]);
  };

  for (let round = 0; round < rounds; round++) {
    const [victim, phase] = [victims[round % victims.length]!, phases[round % phases.length]!];
    let before = { side, revision, sources };
    let step = below(steps[phase]!);
    // A phase may turn out shorter than it was when it was measured.
    for (let result; !(result = await attack({ victim, phase, step })).killed; step = below(result.steps[phase]!)) {
      expect(result.steps[phase], `${phase} has no step ${step}`).toBeGreaterThan(0);
      expect(result.steps[phase], `the ${victim} was not there at step ${step}`).toBeLessThanOrEqual(step);
      before = { side, revision, sources };
    }
    landed[`${victim} ${phase}`] = (landed[`${victim} ${phase}`] ?? 0) + 1;

    // What the killed run wrote must go if its sources have, also when they are all as they were before it.
    const next = ['as before', 'new', 'unchanged'][round < victims.length ? round % 2 : below(3)];
    if (next === 'as before') edit(((side = before.side), before.sources));
    if (next === 'new') edit(sourcesOf((side = before.side), ++revision));
    const label = `seed ${seed}, round ${round}: ${victim} killed at step ${step} of ${phase}, sources ${next}`;
    const [outcome, clean] = await Promise.all([build.summarize(commands), cleanBuildOf(sources)]);
    expect(outcome, label).toMatchObject({ code: 0 });
    expect(treeOf(build.root), label).toEqual(clean);
    for (const name of ['kept', 'user']) expect(outcome.status[`${name}/Compile/compile`], label).not.toBe('ran');
    await expectNoStrays(label);
  }

  await build.ok(['shutdown']);
  await expectNoStrays('after shutdown');
  expect(Object.keys(landed)).toHaveLength(Math.min(rounds, victims.length * phases.length));
  if (process.env.TSBT_KILLS) console.log({ steps, landed });
});
