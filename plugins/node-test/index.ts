import { definePlugin, readManifest, type Manifest, type ProjectFacts } from 'tsbt';
import { testFrameworks, TestPlugin, testsImport, type TestFramework } from '../test/index.ts';
import { isRunnerCall } from './command.ts';

const nodeTest: TestFramework = {
  name: 'node-test',
  measuresCoverage: true,
  recognizes: isRunnerCall,
  discover: async (setup, context) => (await import('./discovery.ts')).discover(setup, context),
  run: async (request, context) => (await import('./runner.ts')).runTests(request, context),
};

const callsRunner = (manifest: Manifest | undefined): boolean =>
  Object.values(manifest?.scripts ?? {}).some((line) => /\b(node|tsx)\b.*\s--test(\s|$)/.test(line));

/** The roots whose scripts called it when their builds were last loaded. Asking for each member would add up. */
const callingRoots = new Set<string>();

function usesRunner(project: ProjectFacts): boolean {
  if (callingRoots.has(project.buildRoot) || callsRunner(project.manifest)) return true;
  // Reading every test file slows each load, and is needless where the script gives them all to another framework.
  return (
    !/^(vitest|jest|mocha|ava)\b[^&]*$/.test(project.manifest?.scripts?.['test'] ?? '') &&
    testsImport(project, 'node:test')
  );
}

/** Runs tests that are written for `node:test`, in TypeScript or JavaScript. */
export const NodeTestPlugin = definePlugin({
  name: 'node-test',
  description: "Runs tests with Node.js's own runner, node:test.",
  requires: [TestPlugin],
  trigger: 'allRequirements',
  when: usesRunner,
  projectSettings: [testFrameworks.append(nodeTest)],
  hooks(hooks) {
    hooks.discoverProjects.tap('node-test', ({ files, root }) => {
      callingRoots[callsRunner(readManifest(files, root)) ? 'add' : 'delete'](root);
    });
  },
});
