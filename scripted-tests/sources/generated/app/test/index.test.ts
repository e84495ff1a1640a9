import { expect, test } from 'vitest';
import { made, theirs } from '../src/index.js';
import { notice } from '../src/notice.js';
import { expected } from './expected.js';

test('sees what is generated', () => {
  expect([made, theirs, notice()]).toEqual([`app ${expected}`, 'lib 1.0.0', 'For tests']);
});
