import { settingKey, type State } from 'tsbt';

/** Makes the shell's prompt from the state. */
export const shellPrompt = settingKey<(state: State) => string>(
  'shellPrompt',
  "Makes the shell's prompt from the state.",
  { minor: true },
);
/** The file that keeps the shell's history, or `undefined` to keep none. */
export const historyPath = settingKey<string | undefined>('historyPath', "The file that keeps the shell's history.", {
  minor: true,
});
