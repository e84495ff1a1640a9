import { expect, test } from '@jest/globals';
import { sign } from './sign.js';

test('is one', () => expect([sign(2), typeof import.meta.url]).toEqual([1, 'string']));
