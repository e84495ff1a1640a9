import { inputKey, settingKey } from 'tsbt';

/** Runs the tests in `scripted-tests/`: all of them, or those named as `group/name`, `group/*` or `group/*1of3`. */
export const scripted = inputKey<void>('scripted', 'Runs the scripted tests, or those that the arguments name.');

/** Whether a scripted test's output is held back unless the test fails. */
export const scriptedBufferLog = settingKey<boolean>(
  'scriptedBufferLog',
  "Whether a scripted test's output is held back unless it fails.",
);

/** How many scripted tests run at once. `--concurrency` outranks it. */
export const scriptedParallelInstances = settingKey<number>(
  'scriptedParallelInstances',
  'How many scripted tests run at once.',
  { minor: true },
);

/** Whether one Node.js process may hold the builds of several scripted tests in turn. */
export const scriptedBatchExecution = settingKey<boolean>(
  'scriptedBatchExecution',
  'Whether one process may hold the builds of several scripted tests in turn.',
  { minor: true },
);

/** Options for the Node.js processes that hold the builds of scripted tests. */
export const scriptedLaunchOpts = settingKey<readonly string[]>(
  'scriptedLaunchOpts',
  'Options for the Node.js processes that run scripted tests.',
  { minor: true },
);

/** The seconds that one line of a script may take. */
export const scriptedTimeout = settingKey<number>(
  'scriptedTimeout',
  'The seconds that one line of a script may take.',
  {
    minor: true,
  },
);
