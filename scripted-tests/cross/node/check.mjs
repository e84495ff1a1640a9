import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';

assert.notEqual(process.version, 'v22.12.0');
assert.equal(readFileSync(`${process.env.TSBT_HOME}/seen`, 'utf8'), `${process.version}\nv22.12.0\n`);
