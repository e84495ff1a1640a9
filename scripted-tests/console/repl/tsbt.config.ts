import { Compile, project } from 'tsbt';
import { cleanupCommands, consoleTask, envVars, initialCommands, unmanagedSourceDirectories } from 'tsbt/plugins';

export const lib = project('lib');
export const app = project('app')
  .dependsOn(lib)
  .settings(
    unmanagedSourceDirectories.in(Compile).append('more'),
    envVars.in(consoleTask).set({ WHERE: 'console' }),
    initialCommands.in(consoleTask).set(`
      import { total } from 'app';
      const prices: number[] = [1, 2];
    `),
    cleanupCommands.set("console.log('goodbye')"),
  );
