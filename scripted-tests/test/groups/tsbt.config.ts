import { inConfig, project, Test } from 'tsbt';
import { definedTests, envFiles, envVars, parallelExecution, test, testGrouping, Tests } from 'tsbt/plugins';

export default project().settings(
  inConfig(Test, [
    parallelExecution.set(false),
    envFiles.set(['test.env']),
    envVars.in(test).set({ REGION: 'north' }),
    testGrouping.from({ definedTests }, ({ definedTests }) => [
      Tests.Group(
        'southern',
        definedTests.filter(({ name }) => name.includes('one')),
        { envVars: { REGION: 'south' }, nodeOptions: ['--expose-gc'], workingDirectory: 'data' },
      ),
    ]),
  ]),
);
