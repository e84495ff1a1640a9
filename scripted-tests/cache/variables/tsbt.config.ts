import { env, project, setting, taskKey } from 'tsbt';
import { taskCache } from 'tsbt/plugins';

export const mode = taskKey<string>('mode', 'Reads a variable.');
export const isLive = taskKey<boolean>('isLive', 'Reads a setting that comes from a variable.');
export const late = taskKey<string>('late', 'Finds out that it reads a variable.');

const live = setting({ stage: env('STAGE') }, ({ stage }) => stage === 'live');

export default project().settings(
  mode.from({ mode: env('MODE') }, ({ mode }) => `[${mode}]`, { cache: {} }),
  isLive.from({ live }, ({ live }) => live, { cache: {} }),
  late.from(
    {},
    (_, context) => {
      taskCache(context).readEnv(['LATE']);
      return `[${context.host.env['LATE']}]`;
    },
    { cache: {} },
  ),
);
