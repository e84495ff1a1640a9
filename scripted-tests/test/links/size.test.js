import assert from 'node:assert';
import { test } from 'node:test';
import { size as ofFolder } from './chosen/size.js';
import { size as ofFile } from './current.js';

test('by a link to a file', () => assert.equal(ofFile, 1));
test('by a link to a folder', () => assert.equal(ofFolder, 1));
