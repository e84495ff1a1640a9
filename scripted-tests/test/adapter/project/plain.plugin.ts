import { definePlugin, findFiles } from 'tsbt';
import { testFrameworks, TestPlugin, type TestFramework, type TestReads, type TestResult } from 'tsbt/plugins';

/** Each file in `checks/` is a program that prints `ok <name>` or `not ok <name>` for each of its tests. */
const plain: TestFramework = {
  name: 'plain',
  discover: (_, { project }) => ({ files: findFiles(project.directory, ['checks/**/*.js']) }),
  async run(request, { exec, project }) {
    const { node, nodeOptions, directory = project.directory } = request.fork;
    const reads = new Map<string, TestReads[]>();
    for (const file of request.files) {
      const trace = request.trace();
      const start = Date.now();
      const { exitCode, stdout, stderr } = await exec(
        node.executable,
        [...trace.nodeOptions, ...nodeOptions, file, ...request.arguments],
        { cwd: directory, env: { ...request.environment(directory), ...trace.env }, quiet: true, allowFailure: true },
      ).finally(() => reads.set(file, trace.finish()));
      const tests = [...stdout.matchAll(/^(not )?ok (.*)$/gm)].map(([, not, name = '']): TestResult => ({
        path: [name],
        status: not ? 'failed' : 'passed',
        ms: 0,
        errors: [],
      }));
      const errors = exitCode === 0 ? [] : [{ message: `It exited with status ${exitCode}.`, stack: stderr }];
      request.report({ file, tests, errors, output: stdout + stderr, ms: Date.now() - start });
    }
    return { readsOf: (file) => reads.get(file) };
  },
};

export const PlainPlugin = definePlugin({
  name: 'plain',
  requires: [TestPlugin],
  trigger: 'allRequirements',
  projectSettings: [testFrameworks.append(plain)],
});
