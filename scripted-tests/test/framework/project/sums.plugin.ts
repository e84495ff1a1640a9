import { readFileSync } from 'node:fs';
import { definePlugin, findFiles } from 'tsbt';
import { testFrameworks, TestPlugin, type TestFramework } from 'tsbt/plugins';
import { holds } from './sums.ts';

const sums: TestFramework = {
  name: 'sums',
  discover: (_, { project }) => ({ files: findFiles(project.directory, ['**/*.sums']) }),
  async run({ files, report, arguments: args }, { log }) {
    if (args.length > 0) log.info(`arguments: ${JSON.stringify(args)}`);
    for (const file of files) {
      const lines = readFileSync(file, 'utf8').trim().split('\n');
      const tests = lines.map((line) => ({ path: [line], status: holds(line) ? 'passed' : 'failed', ms: 0, errors: [] }) as const);
      report({ file, tests, errors: [], output: '', ms: 0 });
    }
    return { readsOf: (file) => [{ files: [file] }] };
  },
};

export const SumsPlugin = definePlugin({
  name: 'sums',
  requires: [TestPlugin],
  trigger: 'allRequirements',
  projectSettings: [testFrameworks.append(sums)],
});
