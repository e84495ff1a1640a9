import { settingKey, type Logger, type LogLevel } from 'tsbt';

/** The least important level of message that is kept for `last`. */
export const persistLogLevel = settingKey<LogLevel>(
  'persistLogLevel',
  'The least important level of message that is kept for last.',
  { minor: true },
);
/** How much of a failed task's stack is shown: below 0 none, 0 down to tsbt's own code, else that many frames. */
export const traceLevel = settingKey<number>(
  'traceLevel',
  "How many frames of a failed task's stack are shown: -1 for none, 0 for all above tsbt's own.",
  { minor: true },
);
/** The log for a setting's body, which runs while the build loads. A task has `context.log`. */
export const sLog = settingKey<Logger>('sLog', 'The log for settings, which are computed while the build loads.', {
  minor: true,
});
