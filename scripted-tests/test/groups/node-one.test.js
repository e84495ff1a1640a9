import { test } from 'node:test';
import { check } from './check.js';

test('runs alone', () => check('node-one'));
