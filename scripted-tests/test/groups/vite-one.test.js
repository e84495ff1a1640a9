import { test } from 'vitest';
import { check } from './check.js';

test('runs alone', () => check('vite-one'));
