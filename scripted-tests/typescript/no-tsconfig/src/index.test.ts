import { test } from 'node:test';

test('loads', () => void import('./index.js'));
