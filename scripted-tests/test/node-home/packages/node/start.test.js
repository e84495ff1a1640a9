import { test } from 'node:test';

test('tells', () => console.log('node', process.env.CHOSEN, process.env.REGION));
