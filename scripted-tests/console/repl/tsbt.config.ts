import { project } from 'tsbt';
import { cleanupCommands, consoleTask, envVars, initialCommands } from 'tsbt/plugins';

export const lib = project('lib');
export const app = project('app')
  .dependsOn(lib)
  .settings(
    envVars.in(consoleTask).set({ WHERE: 'console' }),
    initialCommands.in(consoleTask).set(`
      import { total } from 'app';
      const prices: number[] = [1, 2];
    `),
    cleanupCommands.set("console.log('goodbye')"),
  );
