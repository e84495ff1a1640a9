import { appendFileSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { project, Test } from 'tsbt';
import { NodeTestPlugin, testOptions, Tests, VitestPlugin } from 'tsbt/plugins';

export default project().settings(
  testOptions.in(Test).append(
    Tests.Argument(NodeTestPlugin, '--test-name-pattern=adds'),
    Tests.Argument(VitestPlugin, '--no-such-option'),
    Tests.Filter((name) => name !== 'manual.test.js'),
    Tests.Exclude('old/*'),
    Tests.Setup(({ project }) => {
      writeFileSync(join(project.directory, 'events'), 'setup ');
      if (existsSync(join(project.directory, 'broken-setup'))) throw new Error('no database');
    }),
    Tests.Cleanup(({ project }) => {
      if (existsSync(join(project.directory, 'broken-cleanup'))) throw new Error('still locked');
    }),
    Tests.Cleanup(({ project }) => appendFileSync(join(project.directory, 'events'), 'cleanup')),
  ),
);
