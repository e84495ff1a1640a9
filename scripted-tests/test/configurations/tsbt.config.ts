import { configuration, project, Test } from 'tsbt';
import { envVars, IntegrationTest, itSettings, testDirectories, testOptions, Tests } from 'tsbt/plugins';
import { testSettings, testTasks } from 'tsbt/plugins';

const Fun = configuration('Fun').extend(Test);
const Slow = configuration('Slow').extend(Test);
const isSlow = (name: string): boolean => name.endsWith('.slow.test.js');

export const app = project('packages/app')
  .configs(IntegrationTest, Fun, Slow)
  .settings(
    itSettings,
    envVars.in(IntegrationTest).set({ DATABASE: 'up' }),
    testSettings(Fun),
    testDirectories.in(Fun).set(['test/fun']),
    testTasks(Slow),
    testOptions.in(Test).set([Tests.Filter((name) => !isSlow(name))]),
    testOptions.in(Slow).set([Tests.Filter(isSlow)]),
  );
