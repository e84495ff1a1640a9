const { readFileSync } = require('node:fs');
const { size } = require('../src/made');

test('imports what was generated', () => expect(size).toBe(2));
test('reads a resource', () => expect(readFileSync(`${__dirname}/../src/word.txt`, 'utf8')).toBe('hello\n'));
