import { test } from 'vitest';

test('tells', () => console.log('vite', process.env.CHOSEN, process.env.REGION));
