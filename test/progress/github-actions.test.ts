import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defuse, problemsIn } from '../../plugins/progress/github-actions.ts';

test('no text can issue a workflow command, and it reads the same', () => {
  const text = fc.string({ unit: fc.constantFrom(':', '::', '#', '##[', '[', ' ', '\t', '\n', '\r', '\x85', 'error') });
  fc.assert(
    fc.property(text, (written) => {
      const defused = defuse(written);
      for (const line of defused.split(/[\r\n]/)) expect(line).not.toMatch(/^[\s\x85]*::|##\[/);
      expect(defused.replaceAll('\u200b', '')).toBe(written);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test.each(['src/a b.ts:3:7 - error TS2322: No.', 'src/a b.ts(3,7): error TS2322: No.', 'src/a b.ts:3:7: TS2322: No.'])(
  '%s is a problem',
  (message) => {
    expect(
      problemsIn({ level: 'error', message: `\x1b[31m${message}\x1b[0m\n  Because.\n  3 | const a = 1;` }),
    ).toEqual([
      { level: 'error', file: 'src/a b.ts', line: '3', column: '7', code: 'TS2322', message: 'No.\n  Because.' },
    ]);
  },
);

test("a program's ordinary output is a problem only if the compiler wrote it", () => {
  const message = 'src/a.ts:1: found TS here\nsrc/b.ts(1,2): error TS1005: Expected.';
  expect(problemsIn({ level: 'info', message })).toMatchObject([{ file: 'src/b.ts' }]);
});
