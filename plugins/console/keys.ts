import { settingKey, taskKey } from 'tsbt';

/** `console`: builds the project and starts a REPL that takes TypeScript. The name leaves the global `console` alone. */
export const consoleTask = taskKey<void>('console', 'Builds the project and starts a TypeScript REPL in it.', {
  aliases: ['consoleTask'],
});

/** Like `console`, but builds only what the project depends on, so it starts although the project does not compile. */
export const consoleQuick = taskKey<void>('consoleQuick', 'Starts a TypeScript REPL without building the project.');

/** TypeScript that the console runs before its first prompt, such as imports. */
export const initialCommands = settingKey<string>('initialCommands', 'The code that the console starts with.');

/** TypeScript that the console runs when it is left. */
export const cleanupCommands = settingKey<string>('cleanupCommands', 'The code that the console ends with.', {
  minor: true,
});
