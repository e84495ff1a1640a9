import { test } from 'node:test';

test('the other one', () => {});
