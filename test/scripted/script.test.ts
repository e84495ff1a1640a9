import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseScript } from '../../plugins/scripted/script.ts';

test('every kind of line break gives the same statements, with their lines', () => {
  const lines = ['# comment', '', '> compile', '  -$ exists a "b c" # why', '-> run "#1"'];
  for (const lineBreak of ['\n', '\r\n', '\r']) {
    expect(parseScript(lines.join(lineBreak), 'test')).toMatchObject([
      { line: 3, command: 'compile', mustFail: false },
      { line: 4, name: 'exists', args: ['a', 'b c'], mustFail: true },
      { line: 5, command: 'run "#1"', mustFail: true },
    ]);
  }
});

test('any arguments that are quoted arrive as they were', () => {
  const quote = (text: string, index: number) =>
    index % 2 ? `"${text.replace(/["$\\]/g, '\\$&')}"` : `'${text.replaceAll("'", "'\\''")}'`;
  const word = fc.string({ unit: fc.constantFrom(...'ab #$"\'\\;é*') });
  fc.assert(
    fc.property(fc.array(word, { maxLength: 4 }), (words) => {
      const line = `$ exec program ${words.map(quote).join(' ')} # comment`;
      expect(parseScript(line, 'test')).toMatchObject([{ args: ['program', ...words] }]);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  ['compile', 'is not a statement'],
  ['->', 'needs a command'],
  ['-$ exists "a', 'quote'],
  ['$ sleep soon', 'not a whole number'],
  ['$ newer a b c', 'too many arguments'],
  ['-$ output ""', 'empty text'],
  ['$ constructor', 'no operation'],
])('%s is refused with its line', (line, message) => {
  expect(() => parseScript(`> compile\n${line}`, 'test')).toThrow(
    expect.objectContaining({ message: expect.stringContaining(message), position: { file: 'test', line: 2 } }),
  );
});
