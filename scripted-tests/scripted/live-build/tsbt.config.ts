import { env, project, taskKey } from 'tsbt';

export const greet = taskKey<void>('greet', 'Greets WHO.');
export const explode = taskKey<void>('explode', 'Fails.');

export const member = project('member');

export default project().settings(
  greet.from({ who: env('WHO') }, ({ who }) => console.log(`Hello, ${who ?? 'nobody'}`)),
  explode.from({}, () => {
    throw new Error('boom');
  }),
);
