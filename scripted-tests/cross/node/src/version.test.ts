import { appendFileSync } from 'node:fs';
import { test } from 'node:test';

test('notes its version', () => appendFileSync(`${process.env['TSBT_HOME']}/seen`, `${process.version}\n`));
