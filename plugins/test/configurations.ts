import { inConfig, NoConfiguration, Test, type Configuration, type Definitions } from 'tsbt';
import { classpathSettings } from '../classpath/index.ts';
import { testResourceSettings } from '../resources/index.ts';
import { dependencyProducts } from '../scripts/index.ts';
import { testCompileSettings, unmanagedSourceDirectories } from '../typescript/index.ts';
import { claimed } from './inputs.ts';
import { IntegrationTest, testDirectories } from './keys.ts';
import { prepared } from './preparation.ts';
import { testTasks } from './tasks.ts';

/**
 * Like {@link testTasks}, for a configuration with sources of its own. They lie in its `testDirectories`, by default
 * `<name>/` and `src/<name>/`, and `test` leaves them out.
 */
export function testSettings(configuration: Configuration): Definitions {
  const name = configuration.alias ?? configuration.name.toLowerCase();
  return [
    testCompileSettings(configuration),
    testResourceSettings(configuration),
    classpathSettings(configuration),
    testTasks(configuration),
    inConfig(configuration, [
      unmanagedSourceDirectories.set(testDirectories),
      testDirectories.set([name, `src/${name}`]),
      claimed.in(NoConfiguration).appendFrom({ testDirectories }, ({ testDirectories }) => testDirectories),
      // Its dependencies may be others, but the steps of the script must not run twice.
      prepared.set(prepared.in(Test).dependsOn(dependencyProducts)),
    ]),
  ];
}

/** The tasks of `IntegrationTest`, for a project that has `.configs(IntegrationTest)`. */
export const itSettings: Definitions = testSettings(IntegrationTest);
