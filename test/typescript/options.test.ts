// For each option and each kind of configuration, `tsbt compile` gives the verdict, the errors and the files of the real tsc.
// A seeded sample runs by default. For all of them: RUNS=1000 npx vitest run test/typescript/options
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { rig, type Rig } from '../rig.ts';
import { errorsIn, install, tsc, type Version } from './compilers.ts';
import { filesOf, layouts, optionConfigurations, type Configuration } from './configurations.ts';
import { filesIn, restart, tsbt } from './resident-build.ts';

afterAll(restart);

/** What is in a rig besides what tools keep for themselves. */
function resultIn({ root }: Rig) {
  const files = Object.entries(filesIn(root)).filter(([path]) => !/^(node_modules|target)\/|\.tsbuildinfo$/.test(path));
  return Object.fromEntries(files.map(([path, text]) => [path, text.replaceAll(root, '')]));
}

function sample(all: Configuration[], count: number) {
  const length = Math.min(all.length, Number(process.env.RUNS ?? count));
  const some = fc.subarray(all, { minLength: length, maxLength: length });
  return fc.sample(some, { seed: Number(process.env.SEED ?? 13), numRuns: 1 })[0];
}

const options = optionConfigurations();

describe.each<[Version, number, number]>([
  ['7', layouts.length, 8],
  ['6', 3, 3],
  ['5.9', 3, 3],
  ['4.7', 1, 1],
])('TypeScript %s', (version, layoutCount, optionCount) => {
  const chosen = [...sample(layouts, layoutCount), ...sample(options, optionCount)];
  test.each(chosen.map((each) => [each.name, each] as const))('%s', async (_, configuration) => {
    const [ours, theirs] = [rig(filesOf(configuration)), rig(filesOf(configuration))];
    for (const each of [ours, theirs]) install(each, version);
    const real = tsc(version, theirs.root, configuration.args ?? []);
    const { code, output } = await tsbt(ours, 'compile');
    expect({ failed: code !== 0, errors: errorsIn(output), files: resultIn(ours) }, output + real.output).toEqual({
      failed: real.failed,
      errors: errorsIn(real.output),
      files: configuration.writesMore ? expect.objectContaining(resultIn(theirs)) : resultIn(theirs),
    });
  });
});
