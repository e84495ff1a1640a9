// `test` and `testQuick` beside `turbo run test`, and the cost of a scripted test.
import * as fs from 'node:fs';

const shape = { packages: 25, tests: true };
const edited = `packages/p${shape.packages - 1}/src/m4.ts`;

function pair(bench) {
  return [bench.workspace('plain', shape), bench.withTurbo && bench.workspace('turbo', shape)];
}

export const steps = {
  async test(bench) {
    const [ours, theirs] = pair(bench);
    const measurements = {
      tsbt: () => (ours.makeCold(), ours.run('tsbt', 'test')),
      turbo: theirs && (() => (theirs.makeCold(), theirs.run('turbo', 'run', 'test'))),
    };
    const { tsbt, turbo } = await bench.medians(measurements, { slow: ['tsbt', 'turbo'] });
    bench.compare('Cold test, 25 packages', tsbt, 'Turborepo', turbo, 0.7);
  },

  async 'test-quick'(bench) {
    const [ours, theirs] = pair(bench);
    ours.run('tsbt', 'testQuick');
    if (theirs) theirs.run('turbo', 'run', 'test');
    const { tsbt, turbo } = await bench.medians({
      tsbt: () => (ours.editBody(edited), ours.run('tsbt', 'testQuick')),
      turbo: theirs && (() => (theirs.editBody(edited), theirs.run('turbo', 'run', 'test'))),
    });
    bench.compare('testQuick after an edit in the top package', tsbt, 'Turborepo', turbo, 0.3);
  },

  async scripted(bench) {
    const workspace = bench.folder('scripted');
    const many = 20;
    fs.writeFileSync(workspace.path('package.json'), '{ "name": "scripted" }\n');
    for (let index = 0; index < many; index++) {
      const folder = workspace.path('scripted-tests', 'compile', `t${index}`);
      fs.mkdirSync(`${folder}/src`, { recursive: true });
      fs.writeFileSync(`${folder}/package.json`, '{ "name": "one", "type": "module" }\n');
      fs.writeFileSync(`${folder}/src/index.ts`, 'export const one = 1;\n');
      fs.writeFileSync(`${folder}/test`, '> compile\n$ exists dist/index.js\n');
    }
    const run = (pattern) => () => workspace.run('tsbt', 'scripted', pattern);
    run('compile/t0')();
    const { one, all } = await bench.medians({ one: run('compile/t0'), all: run('compile/*') });
    bench.report('A scripted test that compiles, alone', one, 1);
    bench.report(`The same, for each of ${many}`, all / many, 1);
  },
};
