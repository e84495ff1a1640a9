import { test } from 'node:test';

test('lies where the script does not look', () => {});
