import { definePlugin, readManifest, type Manifest, type ProjectFacts } from 'tsbt';
import { testFrameworks, TestPlugin, testsImport, type TestFramework } from '../test/index.ts';
import { isRunnerCall } from './command.ts';

const nodeTest: TestFramework = {
  name: 'node-test',
  recognizes: isRunnerCall,
  discover: async (setup, { project }) => ({
    files: [...(await import('./discovery.ts')).findTests(setup, project.directory).keys()],
  }),
  run: async (request, context) => (await import('./runner.ts')).runTests(request, context),
};

const callsRunner = (manifest: Manifest | undefined): boolean =>
  Object.values(manifest?.scripts ?? {}).some((line) => /\b(node|tsx)\b.*\s--test(\s|$)/.test(line));

/** The answer for the root, which is the same for every member of one load. The root is asked first. */
let rootAnswer: { readonly root: string; readonly isCalled: boolean } | undefined;

function usesRunner(project: ProjectFacts): boolean {
  const { buildRoot: root } = project;
  if (project.isRoot || rootAnswer?.root !== root)
    rootAnswer = { root, isCalled: project.ask((files) => callsRunner(readManifest(files, root))) };
  return rootAnswer.isCalled || callsRunner(project.manifest) || testsImport(project, 'node:test');
}

/** Runs tests that are written for `node:test`, in TypeScript or JavaScript. */
export const NodeTestPlugin = definePlugin({
  name: 'node-test',
  description: "Runs tests with Node.js's own runner, node:test.",
  requires: [TestPlugin],
  trigger: 'allRequirements',
  when: usesRunner,
  projectSettings: [testFrameworks.append(nodeTest)],
});
