const { readFileSync } = require('node:fs');

test('reads a fixture', () => expect(readFileSync('checks/word.txt', 'utf8').trim()).toMatchInlineSnapshot(`"one"`));
