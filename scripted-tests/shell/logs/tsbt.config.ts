import { env, project, taskKey } from 'tsbt';

export const work = taskKey<void>('work', 'Logs, and runs a program.');
export const leaky = taskKey<void>('leaky', 'Logs a variable.');
export const broken = taskKey<void>('broken', 'Throws.');

function deepInside(): never {
  throw new Error('boom');
}

export const app = project().settings(
  work.from({}, async (_, { log, exec }) => {
    log.debug('a detail\nand its second line');
    log.info({ shown: 'in full' });
    await exec('node', ['-p', '6 * 7']);
  }),
  leaky.from({ token: env('TOKEN') }, ({ token }, { log }) => log.info(`sent ${token}`)),
  broken.from({}, () => deepInside()),
);
