import { equal } from 'node:assert';
import { test } from 'node:test';
import { made } from '../src/index.js';
import { expected } from './expected.js';

test('sees what is generated', () => equal(made, `old ${expected}`));
