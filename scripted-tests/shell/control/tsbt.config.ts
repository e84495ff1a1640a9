import { project, taskKey } from 'tsbt';
import { addCommandAlias } from 'tsbt/plugins';

const [one, two, broken] = ['one', 'two', 'broken'].map((name) => taskKey<void>(name, `Task ${name}.`));
let meet: (() => void) | undefined;
const waitForTheOther = (): Promise<void> | void => (meet ? meet() : new Promise<void>((done) => (meet = done)));
export const left = taskKey<void>('left', 'Ends only if right runs beside it.');
export const right = taskKey<void>('right', 'Ends only if left runs beside it.');

export const root = project().settings(
  one.from({}, (_, { log }) => log.info('first')),
  two.from({}, (_, { log }) => log.info('second')),
  broken.from({}, () => Promise.reject(new Error('boom'))),
  left.from({}, waitForTheOther),
  right.from({}, waitForTheOther),
  addCommandAlias('both', 'one; two'),
);
